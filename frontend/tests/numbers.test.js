import assert from "node:assert/strict";
import { test } from "node:test";
import {
  parseInteger,
  parseList,
  parseNumber,
  spread,
  TypingError,
} from "../trex_frontend/static/lib/numbers.js";

test("a number is read however it is typed", () => {
  const cases = {
    "0,8": 0.8,
    "0,125": 0.125,
    ",5": 0.5,
    " 210,66 ": 210.66,
    1.234: 1.234,
    "3273,924": 3273.924,
    "3.273,924": 3273.924,
    "3,273.924": 3273.924,
    "3 273,924": 3273.924,
    "3\u00a0273.9": 3273.9,
    "3'273.9": 3273.9,
    "1,000,000": 1e6,
    "−1,5": -1.5,
    "+2": 2,
    "1,5E-3": 0.0015,
    "1e3": 1000,
    "０．８": 0.8,
    "0.8 mm": 0.8,
    "50 µm": 0.05,
    "50um": 0.05,
    "21,066 cm": null,
  };
  for (const [text, value] of Object.entries(cases)) {
    if (value === null) assert.throws(() => parseNumber(text, "mm"), /two ways/, text);
    else assert.equal(parseNumber(text, "mm"), value, text);
  }
});

test("text that is no number, or two, is refused", () => {
  for (const text of [
    "",
    "1,234",
    "1,2,3",
    "1.2.3",
    "1 2",
    "0x10",
    "NaN",
    "Infinity",
    "1e999",
    "3 px",
    "5 constructor",
  ]) {
    assert.throws(() => parseNumber(text, "mm"), TypingError, text);
  }
  for (const text of ["1.5", "1.000", "1,000"]) assert.throws(() => parseInteger(text), TypingError, text);
  assert.equal(parseInteger("1 000"), 1000);
});

test("a list is read with any separator and either decimal mark", () => {
  const texts = [
    "0 1.5 3",
    "0, 1.5, 3",
    "0,1.5,3",
    "[0, 1.5, 3]",
    "0;1,5;3",
    "0\r\n1,500\r\n\r\n3\r\n",
    "0\t1,5\t3",
    "0,1.5,\n3,",
  ];
  for (const text of texts) assert.deepEqual(parseList(text), [0, 1.5, 3], text);
  assert.deepEqual(parseList("0,90"), [0, 90]);
  for (const text of ["2x640x640", "2 × 640 × 640", "2,640,640", "(2, 640, 640)"]) {
    assert.deepEqual(parseList(text, { integers: true }), [2, 640, 640], text);
  }
  assert.throws(() => parseList("angle\n0\n1"), TypingError);
});

test("a range has both of its ends", () => {
  assert.deepEqual(spread(-1, 1, 5), [-1, -0.5, 0, 0.5, 1]);
  assert.deepEqual(spread(1, 100, 3, true), [1, 10, 100]);
});
