/** @import {Result} from "../api/types.js" */
import * as format from "../lib/format.js";
import { leaves } from "../lib/paths.js";
import { methodLabel, valueText } from "./labels.js";
import { anglesInUse, coverage, isCalibrated } from "./scanner.js";

const PAPER = "Aly, Zang, Heidrich and Wonka, 2016, arXiv:1606.03601";

/**
 * How a volume was made, for the methods section of a paper.
 * @param {Result} result
 * @param {string} version
 * @param {number} [viewCount] Views in the whole scan, if the scan still exists.
 */
export function methodsSentence({ spec, shape, voxel_mm, values }, version, viewCount) {
  const { name, ...options } = spec.method;
  const { geometry, preprocess } = spec;
  const angles = anglesInUse(spec, viewCount);
  const views = `${angles ? `${angles.length} ` : ""}${geometry.beam}-beam projections${angles ? ` over ${coverage(angles)}°` : ""}`;
  const distances =
    geometry.beam === "parallel"
      ? ""
      : ` (source to axis ${valueText(geometry.source_origin_mm)} mm, source to detector ${valueText(geometry.source_detector_mm)} mm)`;
  const steps = [
    preprocess?.bin > 1 && `${preprocess.bin}-fold binning`,
    preprocess?.remove_zingers && "zinger removal",
    preprocess?.level_air && "normalisation to the air in each view",
    preprocess?.remove_rings && "ring removal",
    preprocess?.phase && `Paganin phase retrieval (δ/β ${valueText(preprocess.phase.delta_beta)})`,
    preprocess?.align_views && "alignment of the views",
    preprocess?.beam_hardening?.length > 1 && "polynomial beam-hardening correction",
    preprocess?.reduce_metal && "metal artefact reduction",
  ].filter(Boolean);
  const algorithm =
    {
      auto: "its automatic regularised iterative method",
      fbp: geometry.beam === "cone" ? "the FDK algorithm" : "filtered back-projection",
    }[/** @type {string} */ (name)] ?? `the ${methodLabel(name)} method`;
  const parameters = leaves(options).map(([path, value]) => {
    const text = typeof value === "number" ? format.number(value) : valueText(value);
    return `${path.split(".").pop()?.replaceAll("_", " ")}: ${text}`;
  });
  const voxels = `${format.shape(shape)} voxels${isCalibrated(values) ? ` of ${format.length(voxel_mm)}` : ""}`;
  return (
    `${shape.length === 3 && shape[0] > 1 ? "A volume" : "A slice"} of ${voxels} was reconstructed from ${views}${distances}` +
    `${steps.length ? `, after ${steps.join(" and ")},` : ""} in TRex ${version} (${PAPER}) with ${algorithm} (${parameters.join("; ")}).`
  );
}
