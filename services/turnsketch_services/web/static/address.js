// What the page shows is in its address, after the #, so that it can be shared and the back button works.

const CHART_CHOICES = ["axis", "range", "from", "to"];

export const address = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

const hashOf = (choices) => `#${new URLSearchParams(Object.entries(choices).filter(([, value]) => value))}`;

/** This adds no step to the browser's history, since it may be called for each key typed. */
export function changeAddress(changes) {
  history.replaceState(null, "", hashOf({ ...address(), ...changes }));
  dispatchEvent(new Event("hashchange"));
}

export const chartChoices = () => Object.fromEntries(CHART_CHOICES.map((name) => [name, address()[name]]));

/** A link to these choices, with the charts as they are now. */
export const linkTo = (choices) => hashOf({ ...choices, ...chartChoices() });

/** The page that the address has under this name, counted from 1. */
export const pageIn = (name) => (/^[1-9]\d{0,8}$/.test(address()[name]) ? Number(address()[name]) : 1);
