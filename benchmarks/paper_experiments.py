"""The scans and settings of the paper's experiments. The labels are those of published.json."""

from typing import Any

Methods = dict[str, dict[str, Any]]

SCANS = [f"{name}-{views}" for name in ("shepp", "ncat", "mouse") for views in (15, 30)]
_PROXES = ["SART", "ART", "BICAV", "OS-SQS"]
_NOISES = {"Gauss": "gaussian", "Poiss": "poisson"}


def scan_spec(scan: str) -> dict[str, Any]:
    """Lengths are in voxels."""
    name, views = scan.split("-")
    if name == "mouse":
        angles = {"start": 270, "step": 195 // int(views)}
        scanner = {
            "pixel_mm": 4 / 3,
            "source_origin_mm": 3273.924,
            "source_detector_mm": 4365.232,
            "center_px": 255.5,
        }
    else:
        angles = {"start": 0, "step": 360 / int(views)}
        scanner = {
            "pixel_mm": 1.0239,
            "source_origin_mm": 547.214,
            "source_detector_mm": 949.075,
            "center_px": 443.5,
        }
    return {
        "input": {"kind": "line_integrals"},
        "geometry": {"beam": "fan", "angles_deg": angles, **scanner},
        "volume": {"shape": [512, 512], "voxel_mm": 1},
    }


def _plain(label: str, alpha: float = 1) -> dict[str, Any]:
    return {"name": label.lower(), "alpha": alpha} | ({} if label == "SIRT" else {"order": "sequential"})


def _trex(views: int, prox: str = "SART", **changes: Any) -> dict[str, Any]:
    few = views == 15
    return {
        "name": "trex",
        "prox": prox.lower(),
        "sigma": 0.05 if few else 0.1,
        "rho": 25 if few else 50,
        # OS-SQS is not stable at 1.99, and the paper has no such curve.
        "alpha": 1.99 if few and prox != "OS-SQS" else 1,
        "order": "sequential",
    } | changes


def _iterative(_views: int) -> Methods:
    return {
        label + ("" if alpha == 1 else f"-{alpha}"): _plain(label, alpha)
        for label in ["SART", "ART", "BICAV", "OS-SQS", "BSSART", "SIRT"]
        for alpha in (1, 1.99, 0.1)
        if (label, alpha) != ("OS-SQS", 1.99)
    } | {"CGLS": {"name": "cgls"}}


def _weight_maps(views: int) -> Methods:
    return {
        f"{prox}-root-{root}": _trex(views, prox, prior="itv", sigma=0.1, rho=100, weight_root=root)
        for prox in _PROXES
        for root in (1, 2, 3)
    }


def _priors(views: int) -> Methods:
    return {"SART": _plain("SART", 1.99)} | {
        f"{label}-{prior}": _trex(views, noise=noise, prior=prior.lower(), alpha=1.99)
        for label, noise in _NOISES.items()
        for prior in ("ITV", "ATV", "SAD")
    }


def _proxes(views: int) -> Methods:
    return {
        f"{prox}-{label}": _trex(views, prox, noise=noise, rho=50 if views == 15 else 100)
        for prox in _PROXES
        for label, noise in _NOISES.items()
    }


def _rivals(views: int) -> Methods:
    return {
        "SART": _plain("SART"),
        "TRex": _trex(views),
        "TRex-defaults": {"name": "trex"},
        "Ramani-ADMM-PCG": {"name": "admm-pcg"},
        "Kim-OS-Mom": {"name": "os-mom"},
        "Kim-OS": {"name": "os"},
    }


COMPARISONS = {
    "iterative": ("Iterative methods", _iterative),
    "weight_maps": ("Weight maps", _weight_maps),
    "priors": ("Data terms and priors", _priors),
    "proximal_operators": ("Proximal operators", _proxes),
    "state_of_the_art": ("Rivals", _rivals),
}
