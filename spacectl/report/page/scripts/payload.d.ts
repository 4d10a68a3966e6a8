// What data.py sends. A test holds these fields equal to the real document's.

type Value = string | number | boolean | null;
/** A table, column by column. Null stands for NaN and infinity. */
type Columns = Record<string, (number | null)[]>;
/** The same, as single-precision floats in base 64. */
type Packed = Record<string, string>;
type Verdict = "better" | "worse" | "same" | "undecided";

interface Payload {
  title: string;
  /** The settings that runs can be grouped by. */
  keys: string[];
  /** Whether higher is better, by metric. */
  metrics: Record<string, boolean>;
  titles: Record<string, string>;
  /** Settings whose value says enough in a group's name. */
  bare: string[];
  /** Settings, other than dotted ones, for which being unset is a value like any other. */
  optional: string[];
  colours: Colours;
  runs: Run[];
  /** The settings of runs that differ in the seed alone. */
  variants: Record<string, unknown>[];
  /** The `conditions` of runs, in words. */
  conditions: Record<string, string>;
  /** By the key of a run. Empty where there is a server to ask. */
  flights: Record<string, Flights>;
  tables: Columns[];
  paper: PaperFigure[];
  studies: Study[];
  verifications: Verification[];
}

interface Colours {
  controllers: Record<string, string>;
  fixed_laws: string[];
  spare: string[];
}

/** A paper's figures by metric, and the settings that they hold for. */
type PaperFigure = { where?: Record<string, unknown> } & Record<string, number | undefined>;

interface Run {
  /** Unlike its id, never that of another run. */
  key: string;
  path: string;
  run_id: string;
  status: string;
  error: string | null;
  steps: number | null;
  cpu_seconds: number | null;
  classical: boolean;
  /** Its value of each of the payload's `keys`, and its seed. */
  values: Record<string, Value>;
  /** Its place in the payload's `variants`. */
  variant: number;
  /** Equal for runs that met the same test cases. */
  conditions: string;
  summary: Record<string, number | null>;
  /** Validation scores by metric, against `steps`. */
  curve: Columns;
  /** The validation scores of a controller that is not trained. */
  validation: Record<string, number | null>;
  /** Its place by validation score, from 0; null until it has been tested. */
  rank: number | null;
  case_count: number;
  /** By metric, a value a test case. Null if there was no room. */
  cases: Packed | null;
  plots: Plot[];
  margins: Margin[];
  stability: Loop[];
  /** Of its plant, controller and cases. */
  fingerprint: string | null;
  /** Why its results no longer speak of the user's present files. */
  stale: string | null;
}

/** One run on some of its test cases. */
interface Flights {
  plots: Plot[];
  titles: Record<string, string>;
  cases: Flight[];
}

interface Flight {
  case: number;
  /** Null if it was neither stored nor simulated. */
  path: Packed | null;
  /** Why the path is missing, or is not that of the run's test. */
  warning: string | null;
  /** The case's inputs and figures, as the test stored them. */
  row: Record<string, number | null>;
  checks: Check[];
}

interface Check {
  requirement: string;
  column: string;
  limit: number;
  value: number | null;
  met: boolean;
}

/** A row of `spacectl stability`. A margin without bound is the text "∞". */
interface Loop {
  loop: string;
  at_s: Value;
  stable: Value;
  gain_margin_db: Value;
  phase_margin_deg: Value;
  delay_margin_s: Value;
  modulus_margin: Value;
  disk_margin: Value;
  worst_case: Value;
  conditions: string;
  fingerprint: string;
  note: string | null;
  stale: string | null;
}

interface Plot {
  title: string;
  kind: "line" | "scatter" | "bar" | "heatmap";
  table: string;
  x: string;
  y: string[];
  z: string | null;
  group: string | null;
  y_title: string;
  limit: number | null;
  run_id: string;
  /** Its place in the payload's `tables`; null for the plot of a flight. */
  data: number | null;
  /** For an envelope map: what training met of each swept parameter. */
  parameters: Record<string, Parameter>;
}

interface Parameter {
  nominal: number | null;
  trained: number[] | null;
  /** Its value in each vehicle of a fixed training set. */
  sampled: number[];
}

interface Margin {
  parameter: string;
  nominal: number;
  /** Null if the requirement fails at the nominal value. */
  low: number | null;
  high: number | null;
  /** False if the requirement still held at the last level tried. */
  low_reached: boolean;
  high_reached: boolean;
  trained_low: number;
  trained_high: number;
  /** For a gain. */
  low_db: number | null;
  high_db: number | null;
  requirement: string;
  probability: number;
  cases: number;
  /** These two are null if release 0.2 saved it. */
  conditions: string | null;
  fingerprint: string | null;
  stale: string | null;
}

interface Verification {
  /** The path of its full report. */
  report: string;
  link: string;
  command: string;
  findings: Finding[];
  error: string | null;
}

/** One controller against one requirement. */
interface Finding {
  source: string;
  /** Null for what is not a run; the next two are null for a table of cases from elsewhere. */
  run_id: string | null;
  task: string | null;
  conditions: string | null;
  fingerprint: string | null;
  stale: string | null;
  notes: string[];
  requirement: string;
  verdict: string;
  probability: number;
  confidence: number;
  cases: number;
  failures: number;
  probability_low: number;
  probability_high: number;
  design_value: number | null;
  cases_needed: number | null;
  /** Where the strongest driver puts the "failures", or else the least "margin". */
  region: string | null;
  drivers_explain: string;
  /** The command that simulates it again. */
  worst_case: string | null;
}

/** Groups that met the same test cases. */
interface Study {
  task: string;
  /** The `conditions` of its runs. */
  key: string;
  /** The settings that tell it from the other studies. */
  where: string;
  conditions: string;
  objective: string;
  /** On the objective, then the other main metrics. None when one group is alone. */
  scores: Score[];
  /** By metric. */
  contests: Record<string, Contest>;
}

interface Contest {
  /** How the verdict begins. Null when one group is alone. */
  headline: string | null;
  /** The paragraph that `spacectl compare` prints, and its notes. */
  verdict: string;
  notes: string[];
  /** The rows that `spacectl compare` gives. */
  rows: Row[];
}

/** The strongest learned group against the strongest classical one, ready to show. */
interface Score {
  metric: string;
  verdict: Verdict;
  sides: Side[];
  difference: string;
  remarks: string[];
}

interface Side {
  name: string;
  classical: boolean;
  mean: string;
  /** False if the mean leaves out cases that have no value. */
  complete: boolean;
  /** Each seed's mean, or the span of many; none for a fixed law. */
  seeds: string[];
  failed: number;
}

interface Row {
  controller: string;
  against: string | null;
  difference: number | null;
  low: number | null;
  high: number | null;
  verdict: Verdict;
  decided_by: string | null;
  seeds: number;
  cases: number;
  seeds_needed: number | null;
  cases_needed: number | null;
  policy: string | null;
  policy_difference: number | null;
  policy_low: number | null;
  policy_high: number | null;
  policy_verdict: Verdict | null;
  policy_success_rate: number | null;
  policy_success_low: number | null;
  policy_success_high: number | null;
  against_policy: string | null;
  against_policy_success_rate: number | null;
  against_policy_success_low: number | null;
  against_policy_success_high: number | null;
}
