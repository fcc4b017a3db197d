"""Every tuned constant of the automatic method, with its reason.

They were set on the tuning objects of `benchmarks.automatic`, and the gains quoted are theirs. Values and
differences are in units of the object's typical value. A stored `chosen` relies on those of the prior and the
steps, so changing one of these changes saved results.
"""

from typing import NamedTuple

from trex_core.methods.automatic.options import Character, Effort

# The prior


class Traits(NamedTuple):
    edge: float
    """Differences between neighbours above this steer the smoothing."""
    huber_delta: float
    """Differences below this are penalised by their square, which leaves gradients and texture standing."""
    histogram_weight: float
    """Draws each voxel towards the nearest common value."""


TRAITS: dict[Character, Traits] = {
    # The histogram gains up to 1.3 dB on castings, and cuts real texture into patches.
    "materials": Traits(edge=0.03, huber_delta=0, histogram_weight=0.13),
    "mixed": Traits(edge=0.04, huber_delta=0.015, histogram_weight=0),
    "smooth": Traits(edge=0.15, huber_delta=0.5, histogram_weight=0),
}
WINDOW_VOXELS = 2.0  # of the structure tensor: a narrower one follows noise, a wider one rounds corners
SWEEPS_A_STEERING = 3  # steering costs as much as the prox, and edges move slowly
PROX_ITERATIONS = 8  # even: the step is so long that an odd count would flip the finest ripple every sweep
HISTOGRAM_GRID = 256  # the histogram acts on areas and the variation on outlines, so finer grids get less
HISTOGRAM_PEAK = 0.1  # materials closer than this count as one
HISTOGRAM_FLOOR = 1e-3  # of all voxels: a rarer value attracts nothing
WEIGHT_A_SHARPNESS = 0.4  # one step is the least change that shows at a glance

# Dense scans, where the noise of FBP decides everything

DENSE_GAP_VOXELS = 4.0  # between views at the rim; beyond it, FBP's streaks outweigh its noise
DENSE_VIEWS = 64  # fewer are dense only on a tiny grid, where half of them streak
NOISY_GAP_VOXELS, NOISY_VIEWS, NOISE_SHARE = 8.0, 100, 0.5
"""Up to this gap noise may still outweigh the streaks. With fewer views a search is quick, and better."""
DENSE_SWEEPS: dict[Effort, int] = {"fast": 2, "balanced": 3, "best": 8}  # a fourth gains only 0.07 dB
STARVED_WEIGHT = 1e-3  # rays this dark streak FBP in a way that only many weighted sweeps undo
THRESHOLD_A_NOISE, USUAL_NOISE, NOISE_POWER = 0.6, 0.1, 0.35
"""The best threshold is 0.6 of the noise at a noise of 0.1, 0.4 at 0.03, and 0.9 at 0.3."""
MOST_THRESHOLD_A_NOISE = 1.0  # more removes no further noise, only features
START_THRESHOLD = 0.7  # of that threshold: smoothing FBP once saves a sweep
HUBER_A_NOISE = 0.15  # what is left of the noise stays grain, and does not clot into pores
EDGE_A_NOISE = 0.25  # or noise would steer the smoothing into worms

# The steps. Only the prior moves what no view sees, so wide gaps between views want long ones.

LONGEST_STEP = 0.35  # a longer one makes the image swing
SHORTEST_STEP, COOLING = 0.02, 10  # the last step is this much shorter, which lets fine detail come to rest
SPARSE_GAP_VOXELS = 16  # from here on the step is the longest
SLOWEST_GAP_VOXELS = 54  # 15 views on 512 voxels, which need the most sweeps
NOISY_WEIGHT = 0.02  # above it the data's step would shrink too far, so the prior's grows
HELD_SHARE = 0.7  # of the sweeps keep the first step
TRIAL_HELD_SHARE, TRIAL_HASTE = 0.3, 1.8  # a trial is short, so it strides further and cools sooner
RELAXED_VIEWS = 40  # a first sweep over more views is damped, or it would fit their noise


class Budget(NamedTuple):
    trials: int
    """Settings that the search may try."""
    trial: int
    """Sweeps for each of them."""
    most: int
    """Sweeps of the final run, should it never settle."""
    tolerance: float
    """The image has settled once a long step changes it by less than this share."""


# For very few views on a grid of 256. Each effort takes about three times as long as the one before.
BUDGETS: dict[Effort, Budget] = {
    "fast": Budget(trials=4, trial=10, most=40, tolerance=2e-2),
    "balanced": Budget(trials=7, trial=16, most=130, tolerance=4e-3),
    "best": Budget(trials=14, trial=36, most=400, tolerance=2e-3),
}
LEAST_TRIAL_SHARE, LEAST_RUN_SHARE = 0.35, 0.07  # of those sweeps, as the gaps between views close
FEWEST_TRIALS, SHORTEST_TRIAL = 4, 4  # the guess, both its neighbours and one other character
SEARCH_SHARE = 0.25  # of the most sweeps, of which a run usually needs more than half
MOST_COARSE_SWEEPS = 40  # by then a coarse volume changes less than it differs from the fine one

# Where the search starts

LEAST_WEIGHT = 0.008  # what the error of the voxel model calls for at 30 views on 256 voxels, with no noise
WEIGHT_A_NOISE = 12.0  # fitted to the best weights, which it mostly hits within one step
VOLUME_SHARE = 0.45  # of that: in a volume, the slices above and below average the noise too
NEGATIVE_SHARE = 0.005  # of the rays' mass: noise alone leaves less

# The search

LEFT_OUT_SHARE, MOST_LEFT_OUT = 1 / 7, 48  # more would change the problem, and fewer make the score noisy
FEWEST_DIRECTIONS = 5  # with fewer, leaving one out changes the image altogether
WEIGHT_BASE = 2.5  # half a step from the best weight costs about 0.2 dB
FARTHEST_STEP = 5  # a hundred times the guess
SMOOTH_WEIGHT = 3  # a quadratic penalty is weaker on small differences
REFINEMENT_POWER = 2 / 3  # the weight grows a little slower than the grid: a coarse one's error is noise too
PROXY_GRID, PROXY_GAP_VOXELS = 240, 8  # a coarser grid, or one that the views fill, would choose otherwise
PROXY_SLICES = 1 / 20, 4, 12  # share, least and most: enough for a prior in 3D, and cheap beside the whole
PROXY_VOXELS, PROXY_TURNS = 2**20, 2  # off a circle: seconds of work, and a middle that is seen in full

# Bonuses in dB, since the views left out flatter a rough image

DB_A_STEP = 0.1  # fitted noise lies along the fitted directions, where the others cannot see it
DB_A_LOW_STEP = 2.5  # under the least weight: they reward detail that is too fine for the grid
DB_OFF_GUESS = 0.6  # a step squared: where their own noise flattens the scores, the guess decides
DB_FOR_CHARACTER = (0, 0.3, 0.45)  # on real textures `materials` scores this much more, and is no better
FEW_VIEWS_SHARE = 0.3  # of those, with the fewest views, which show no texture anyway
DB_FOR_NONNEGATIVE = 1.5  # negative values also serve to fit offsets in the data
