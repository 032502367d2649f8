// What was typed in the round, kept on the device until the server has it. Each entry has the time of its own round.
import { api } from "./api.js";

const KEY = `softground round ${api}`;
const ROUND_ENDS_AFTER_MILLISECONDS = 4 * 3600e3; // with nothing typed

// As the project's clocks show it, from the device's clock: the page itself may be days old.
export const localTime = (timeZone) => new Date().toLocaleString("sv-SE", { timeZone }).slice(0, 16).replace(" ", "T");

// An earlier release kept one time, and values by their instrument's name.
function upgraded({ time, values, isWaiting }) {
  const entries = Object.entries(values).map(([key, [value, isConfirmed]]) => {
    const [instrument, quantity, depth] = JSON.parse(key);
    return { instrument, quantity, depth, value, time, isConfirmed, isSaved: isWaiting };
  });
  return { entries };
}

function read() {
  const kept = JSON.parse(localStorage.getItem(KEY)) ?? { entries: [] };
  return kept.values ? upgraded(kept) : kept;
}

// Always from the device's copy, so that two tabs do not undo each other.
export function change(edit) {
  const state = read();
  edit(state);
  localStorage.setItem(KEY, JSON.stringify(state));
  return state;
}

// A round begins with its first value, and ends after a long pause or with the day.
export function current(timeZone) {
  const state = read();
  const { round } = state;
  const isOver = round && (Date.now() - round.touched > ROUND_ENDS_AFTER_MILLISECONDS || round.day !== localTime(timeZone).slice(0, 10));
  return isOver ? change((own) => delete own.round) : state;
}

export function touch(state, time, timeZone) {
  state.round = { sent: {}, ...state.round, time, touched: Date.now(), day: localTime(timeZone).slice(0, 10) };
}

export const placeOf = ({ id, instrument, quantity, depth }) => JSON.stringify([id ?? instrument, quantity, depth]);
export const isSame = (one, other) => placeOf(one) === placeOf(other) && one.time === other.time;
