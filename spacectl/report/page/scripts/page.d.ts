// The types that the page's modules share.

/** What the user has chosen. The address holds it. Null leaves the choice to the page. */
interface Choices {
  view: string | null;
  task: Value;
  metric: string | null;
  by: string[] | null;
  /** The filtered-out values of each setting. */
  hidden: Record<string, Value[]>;
  /** The key of the run whose cases are ranked, and the number of the case that is shown. */
  run: string | null;
  case: number | null;
  logarithmic: boolean;
  /** The keys of the two runs whose settings are set side by side. */
  pair: string[];
}

interface Group {
  name: string;
  colour: string;
  dash: string;
  runs: Run[];
}

/** Everything that the views draw: one task's runs, filtered and grouped. */
interface Model {
  tasks: Value[];
  task: Value;
  all: Run[];
  runs: Run[];
  groups: Group[];
  metrics: string[];
  metric: string;
  /** 1 if higher is better, or else -1. */
  sign: number;
  varying: string[];
  by: string[];
}

interface Estimate {
  value: number;
  low: number | null;
  high: number | null;
  /** The interval holds every possible value. */
  tooWide?: boolean;
}

type Cell = Value | Estimate | undefined;
type Child = Node | string | false | null | undefined;

interface View {
  name: string;
  draw(model: Model): Child[];
  /** The controls that change what it shows. */
  controls: ("metric" | "groups")[];
  /** Whether it says itself under which conditions its results hold, and which are stale. */
  namesConditions?: boolean;
  /** A view without this is always offered. */
  applies?(model: Model): boolean;
}

/** Plotly's traces and layouts, which it checks itself. */
type Spec = Record<string, unknown>;

declare const Plotly: {
  react(node: HTMLElement, traces: Spec[], layout: Spec, config: Spec): void;
  purge(node: HTMLElement): void;
};
