// The server's messages name flags and keys. Here they get the names of the page's own fields.

/** The label of the field for each option of a job or an upload. */
export const LABELS = {
  name: "Job name", stream: "Stream", window: "Window", memory: "Memory limit", grouped: "By group",
  seed: "Seed", shards: "Shards", clean: "Clean", kind: "Kind", by: "Group by", columns: "Columns",
  skip_bad_rows: "Skip bad rows", condition: "Condition", format: "Format", header: "Header", separator: "Separator",
  comments: "Comments", encoding: "Encoding", ids: "Ids", operations: "Operations", directed: "Directed",
  bipartite: "Bipartite", time_format: "Time format", max_ahead: "Furthest ahead", live: "Live",
  decimals: "Decimals", decimal_mark: "Decimal mark", sheet: "Sheet", files: "Files",
};

/** The values of the options that have only a few. */
export const CHOICES = {
  kind: ["graph", "vector"],
  ids: ["integer", "text"],
  decimal_mark: ["point", "comma"],
  format: ["delimited", "metis", "jsonl", "graphml", "gexf", "gml", "pajek", "dimacs", "adjlist", "matrix", "mtx"],
};

export const SWITCHES = ["grouped", "clean", "skip_bad_rows", "header", "directed", "bipartite", "live"];

const WORD_VALUES = new Set([...Object.values(CHOICES).flat(), "binary", "set", "strict", "general", "none", "space", "tab", "s", "d"]);
const FOR_PROGRAMS = / \(`\w+` in the API\)|, or \w+="\w+"| \(`job add [^`]*`\)/g;
// A flag and the word after it, less any punctuation that ends that word.
const FLAG = /(?<=^|[\s(])(?:([Pp])ass )?--(no-)?([a-z]+(?:-[a-z]+)*)(?: ('[^']*'|\S*[^\s.,;:)]))?/g;
const COMMAND = /(`[^`]*`)/;

const isValue = (word) => WORD_VALUES.has(word) || /[\d,=%'*]/.test(word);

function asField(whole, pass, negated, flag, next) {
  const key = flag.replaceAll("-", "_");
  if (!Object.hasOwn(LABELS, key)) return whole;
  const isSwitch = SWITCHES.includes(key);
  const takesNext = !isSwitch && next !== undefined && isValue(next);
  const value = isSwitch ? (negated ? "no" : "yes") : takesNext && next.replace(/^'(.*)'$/, "$1");
  const verb = { p: "use ", P: "Use " }[pass] ?? "";
  const rest = takesNext || next === undefined ? "" : ` ${next.replace(FLAG, asField)}`;
  return `${verb}“${LABELS[key]}${value ? `: ${value}` : ""}”${rest}`;
}

/** "pass --kind vector" becomes "use “Kind: vector”". A command in backticks stays as it is. */
export const withoutFlags = (text) =>
  text
    .replace(FOR_PROGRAMS, "")
    .split(COMMAND)
    .map((part) => (part.startsWith("`") ? part : part.replace(FLAG, asField)))
    .join("");

/** A parameter's description has keys in backticks. */
export const asHint = (text) => withoutFlags(text).replace(/`(\w+)`/g, (_, key) => `“${Object.hasOwn(LABELS, key) ? LABELS[key] : key.replaceAll("_", " ")}”`);

/** The server has no name for an upload. */
export const aboutFile = (text) => text.replace(/\bthe body\b/g, "the file");

// A key is named where a finding starts, as in "body.seed: ...", "memory must be ..." or "max_degree=0: ...".
const KEY = /(?<=^|[:;] )(?:(?:body|query)\.)?(\w+)(?==|: | must | of \d)/g;

/** `labels` maps the keys of one form to their labels. */
export const withLabels = (text, labels) => withoutFlags(text).replace(KEY, (whole, key) => (labels.has(key) ? `“${labels.get(key)}”` : whole));
