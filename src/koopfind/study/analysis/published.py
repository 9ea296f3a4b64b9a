"""What Thanasutives and Kawahara (2026, CC BY 4.0) report.

The three `classical` rows of POD-EDMD-RBF are the authors' later correction.
"""

from typing import NamedTuple


class Published(NamedTuple):
    f1: float
    coef_error: float
    score: float | None
    tolerance: float | None = 0.01  # None where the printed run cannot be repeated


P = Published

# By experiment, then by system, method and variant.
ROWS: dict[str, dict[tuple[str, str, str], Published]] = {
    "ode_main": {
        ("lorenz", "baseline", ""): P(0.725, 0.911, 0.477),
        ("lorenz", "edmd_poly", ""): P(0.737, 0.526, 0.561),
        ("lorenz", "edmd_rbf", ""): P(0.705, 0.932, 0.518),
        ("van_der_pol", "baseline", ""): P(0.963, 0.107, 0.840),
        ("van_der_pol", "edmd_poly", ""): P(0.999, 0.015, 0.977),
        ("van_der_pol", "edmd_rbf", ""): P(0.983, 0.019, 0.936),
    },
    "pde_main": {
        ("burgers", "baseline", ""): P(0.730, 0.298, 0.580),
        ("burgers", "optdmd", ""): P(0.786, 0.179, 0.688),
        ("burgers", "pod_edmd_rbf", ""): P(0.775, 0.217, 0.658),
        ("fisher_kpp", "baseline", ""): P(0.837, 0.039, 0.810),
        ("fisher_kpp", "optdmd", ""): P(0.846, 0.039, 0.822),
        ("fisher_kpp", "pod_edmd_rbf", ""): P(0.826, 0.039, 0.785),
        ("advection_diffusion", "baseline", ""): P(0.656, 0.166, 0.549),
        ("advection_diffusion", "optdmd", ""): P(0.667, 0.029, 0.633, 0.02),
        ("advection_diffusion", "pod_edmd_rbf", ""): P(0.703, 0.039, 0.656),
    },
    "fisher_front": {
        ("fisher_kpp_front", "baseline", ""): P(0.800, 0.043, 0.767),
        ("fisher_kpp_front", "pod_edmd_rbf", ""): P(0.960, 0.017, 0.941),
    },
    "model_selection": {
        ("van_der_pol", "baseline", "x"): P(1.000, 0.005, None),
        ("van_der_pol", "baseline", "y"): P(1.000, 0.031, None),
        ("van_der_pol", "edmd_poly", "x"): P(1.000, 0.001, None),
        ("van_der_pol", "edmd_poly", "y"): P(1.000, 0.005, None),
        ("burgers", "baseline", "u"): P(1.000, 0.046, None),
        ("burgers", "pod_edmd_rbf", "u"): P(1.000, 0.020, None),
        ("fisher_kpp_front", "baseline", "u"): P(0.660, 0.059, None),
        ("fisher_kpp_front", "pod_edmd_rbf", "u"): P(1.000, 0.011, None),
    },
    "strategy_ablation": {
        ("ode", "baseline", ""): P(0.805, 0.703, 0.522),
        ("ode", "edmd_poly", "local_reset"): P(0.760, 0.681, 0.569),
        ("ode", "edmd_poly", "residual_corrected"): P(0.767, 0.575, 0.566),
        ("ode", "edmd_poly", "two_sided"): P(0.719, 0.799, 0.491),
        ("ode", "edmd_rbf", "local_reset"): P(0.715, 0.849, 0.509, 0.04),
        ("ode", "edmd_rbf", "residual_corrected"): P(0.749, 0.571, 0.555, 0.04),
        ("ode", "edmd_rbf", "two_sided"): P(0.691, 0.983, 0.447, 0.04),
        ("pde", "baseline", ""): P(0.733, 0.409, 0.571),
        ("pde", "pod_edmd_rbf", "local_reset"): P(0.707, 0.457, 0.555, 0.02),
        ("pde", "pod_edmd_rbf", "residual_corrected"): P(0.680, 0.613, 0.522, 0.02),
        ("pde", "pod_edmd_rbf", "two_sided"): P(0.711, 0.450, 0.558, 0.02),
    },
    "classical": {
        ("lorenz", "baseline", ""): P(0.725, 0.911, 0.477),
        ("lorenz", "linear", ""): P(0.727, 0.911, 0.493),
        ("lorenz", "spline", ""): P(0.730, 0.936, 0.530, 0.02),
        ("lorenz", "edmd_poly", ""): P(0.737, 0.526, 0.561),
        ("van_der_pol", "baseline", ""): P(0.963, 0.107, 0.840),
        ("van_der_pol", "linear", ""): P(0.998, 0.049, 0.937),
        ("van_der_pol", "spline", ""): P(0.995, 0.027, 0.957, 0.02),
        ("van_der_pol", "edmd_poly", ""): P(0.999, 0.015, 0.977),
        ("burgers", "baseline", ""): P(0.730, 0.298, 0.580),
        ("burgers", "linear", ""): P(0.732, 0.252, 0.598),
        ("burgers", "spline", ""): P(0.752, 0.165, 0.661, 0.02),
        ("burgers", "pod_edmd_rbf", ""): P(0.771, 0.197, 0.672, 0.03),
        ("fisher_kpp", "baseline", ""): P(0.837, 0.039, 0.810),
        ("fisher_kpp", "linear", ""): P(0.839, 0.039, 0.812, 0.03),
        ("fisher_kpp", "spline", ""): P(0.857, 0.042, 0.831, 0.02),
        ("fisher_kpp", "pod_edmd_rbf", ""): P(0.835, 0.037, 0.789, 0.03),
        ("advection_diffusion", "baseline", ""): P(0.695, 0.168, 0.593),
        ("advection_diffusion", "linear", ""): P(0.702, 0.118, 0.615),
        ("advection_diffusion", "spline", ""): P(0.722, 0.024, 0.687, 0.02),
        ("advection_diffusion", "pod_edmd_rbf", ""): P(0.718, 0.027, 0.678, 0.03),
    },
    "qr_sensitivity": {
        ("lorenz", "baseline", ""): P(0.554, 0.986, 0.268, None),
        ("lorenz", "edmd_poly", "q=1"): P(0.562, 0.986, 0.272, None),
        ("lorenz", "edmd_poly", "q=3"): P(0.591, 1.321, 0.261, None),
        ("lorenz", "edmd_poly", "q=5"): P(0.563, 0.934, 0.288, None),
        ("lorenz", "edmd_poly", "q=7"): P(0.609, 1.300, 0.273, None),
        ("van_der_pol", "baseline", ""): P(1.000, 0.122, 0.893, 0.03),
        ("van_der_pol", "edmd_poly", "q=1"): P(1.000, 0.122, 0.893, 0.03),
        ("van_der_pol", "edmd_poly", "q=3"): P(1.000, 0.016, 0.982, 0.03),
        ("van_der_pol", "edmd_poly", "q=5"): P(1.000, 0.016, 0.984, 0.03),
        ("van_der_pol", "edmd_poly", "q=7"): P(1.000, 0.015, 0.984, 0.03),
        ("advection_diffusion", "pod_edmd_rbf", "q=5 r=4"): P(0.667, 0.041, 0.641, 0.03),
        ("burgers", "pod_edmd_rbf", "q=5 r=8"): P(0.667, 0.220, 0.545, 0.03),
        ("fisher_kpp", "pod_edmd_rbf", "q=5 r=2"): P(0.800, 0.037, 0.771, 0.03),
    },
}

# The share of matched records in which a method's score beats the baseline's.
WIN_RATES = {
    ("ode_main", "ode", "edmd_poly"): 0.803,
    ("ode_main", "ode", "edmd_rbf"): 0.743,
    ("pde_main", "pde", "pod_edmd_rbf"): 0.647,
    ("pde_main", "pde", "optdmd"): 0.704,
}
WIN_RATE_TOLERANCE = 0.03

# The systems that the paper averages together.
POOLS = {"ode": ("lorenz", "van_der_pol"), "pde": ("burgers", "fisher_kpp")}
PDES = (*POOLS["pde"], "advection_diffusion")

# The point that the q-r study calls its default.
DEFAULT_VARIANT = {
    "lorenz": "q=5",
    "van_der_pol": "q=5",
    "burgers": "q=5 r=8",
    "fisher_kpp": "q=5 r=2",
    "advection_diffusion": "q=5 r=4",
}
