// The types that the page's modules share.

/** What the user has chosen. It outlasts a refresh of the data. */
interface Choices {
  view: string;
  task: Value;
  metric: string;
  /** Null until the user groups. */
  by: string[] | null;
  /** The filtered-out values of each setting. */
  hidden: Record<string, Value[]>;
  worstCases: boolean;
  logarithmic: boolean;
  /** The ids of the two runs whose settings are set side by side. */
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
}

type Cell = Value | Estimate | undefined;
type Child = Node | string | false | null | undefined;

interface View {
  name: string;
  draw(model: Model): Child[];
  /** The controls that change what it shows. */
  controls: ("metric" | "groups")[];
  /** A view without this is always offered. */
  applies?(model: Model): boolean;
}

/** Plotly's traces and layouts, which it checks itself. */
type Spec = Record<string, unknown>;

declare const Plotly: {
  react(node: HTMLElement, traces: Spec[], layout: Spec, config: Spec): void;
  purge(node: HTMLElement): void;
};
