"""A result in words, with units and with no more digits than it deserves."""

import math
import textwrap

import numpy as np

from meb.results.fields import EstimateFields, Fields

_WIDTH, _INDENT = 96, 20  # Characters.
_MOST_LISTED = 8


def summarise(result: Fields) -> str:
    """Return the verdict, what was read, the result, the B that was used, and the warnings."""
    rows, reason = [*_data(result), ("", ""), *_entropy(result)], ""
    if isinstance(result, EstimateFields):
        reason = result.reason
        rows = [("Verdict", f"{result.verdict}. {reason}"), ("", ""), *rows]
    if not isinstance(result, EstimateFields) or result.verdict == "estimate":
        rows += _shares(result)
    rows += _bath(result)
    remarks = _remarks(result) + [f"Warning: {w}" for w in result.warnings if w not in reason]
    lines = [
        textwrap.fill(f"{name:{_INDENT}}{text}", _WIDTH, subsequent_indent=" " * _INDENT)
        for name, text in rows
    ]
    return "\n".join(lines + [f"\n{textwrap.fill(remark, _WIDTH)}" for remark in remarks])


def with_error(value: float, error: float) -> str:
    """Return "value ± error", to the second digit of the error."""
    if error <= 0:
        return f"{value:.4g}"
    return "{} ± {}".format(*rounded([value, error], error))


def rounded(values: list[float], error: float) -> list[str]:
    """Return the values, each to the second digit of `error`."""
    last = math.floor(math.log10(error)) - 1 if error > 0 else -4
    top = math.floor(math.log10(max(*map(abs, values), 10.0**last)))
    if top >= -4 and top < 7:
        return [f"{round(v, -last) + 0.0:.{max(0, -last)}f}" for v in values]
    return [f"{v / 10.0**top:.{top - last}f}e{top}" for v in values]


def three_digits(value: float) -> str:
    """Return the value to three digits, with no exponent below a million."""
    return f"{float(f'{value:.3g}'):g}"


def time_unit(result: Fields) -> str:
    """Return the unit of time, or words that stand in for it."""
    return result.time_unit or "unit time"


def _data(result: Fields) -> list[tuple[str, str]]:
    names = [
        " ".join(filter(str.isprintable, name.split())) or repr(name) for name in result.coordinates
    ]
    listed = ", ".join(names if len(names) <= _MOST_LISTED else [*names[:3], "...", names[-1]])
    unit = f" ({result.length_unit})" if result.length_unit else ""
    repeat = result._diagnostics.repeat
    several = repeat.replace("ory", "orie") + "s"
    count = f"{result.trajectories:,} {repeat if result.trajectories == 1 else several}"
    return [
        ("Data", f"{count}, {result.points:,} points"),
        ("Coordinates", f"{len(names)}: {listed}{unit}"),
        ("Time step", f"{result.dt:.4g} {result.time_unit or ''}"),
        ("Treated as", result._diagnostics.treated_as),
        *((key.replace("_", " ").capitalize(), text) for key, text in result.reading.items()),
    ]


def _entropy(result: Fields) -> list[tuple[str, str]]:
    duration = f"{result.duration:.6g} {result.time_unit or ''}".strip()
    over = f"k_B a {result._diagnostics.repeat}, over a duration of {duration}"
    per = f"k_B/{result.time_unit}" if result.time_unit else "k_B per unit time"
    if not isinstance(result, EstimateFields):
        return [
            ("Entropy production", f"{result.entropy:.4g} {over}"),
            ("Mean rate", f"{result.mean_rate:.4g} {per}"),
            ("Estimator", "the paper's bound, which has no error bar"),
            ("With ℓ = 1, 2, ...", ", ".join(f"{total:.4g}" for total in result.saturation)),
        ]
    asymmetry = ("Time asymmetry", describe_asymmetry(result.p_equilibrium))
    if result.verdict == "undetermined":
        return [("Entropy production", "cannot be told from these data"), asymmetry]
    total, error = with_error(result.entropy, result.stderr), result.stderr / result.duration
    if result.verdict == "lower bound":
        least = max(0.0, result.ci95[0])
        return [
            ("Entropy production", f"at least {three_digits(least)} {over}; it may be far more"),
            ("Mean rate", f"at least {three_digits(least / result.duration)} {per}"),
            ("Seen in the data", f"{total} k_B, or {with_error(result.mean_rate, error)} {per}"),
            asymmetry,
        ]
    return [
        ("Entropy production", f"{total} {over}"),
        ("95% interval", "{} to {} k_B".format(*rounded(list(result.ci95), result.stderr))),
        ("Mean rate", f"{with_error(result.mean_rate, error)} {per}"),
        asymmetry,
        ("Weights", result.weights),
    ]


def describe_asymmetry(p: float) -> str:
    """Return `p_equilibrium` in words."""
    return f"{'seen' if p < 0.01 else 'a hint' if p < 0.05 else 'not seen'} (p = {p:.2g})"


def _shares(result: Fields) -> list[tuple[str, str]]:
    shares = result.by_coordinate
    if len(shares) == 1:
        return []
    errors = result.by_coordinate_stderr if isinstance(result, EstimateFields) else 0 * shares
    shown = np.sort(np.argsort(-shares)[:_MOST_LISTED])
    width = max(len(result.coordinates[i]) for i in shown)
    texts = [
        f"{result.coordinates[i]:{width}}  {with_error(shares[i], errors[i])} k_B" for i in shown
    ]
    if len(shown) < len(shares):
        texts.append(
            f"the other {len(shares) - len(shown)}: {shares.sum() - shares[shown].sum():.2g} k_B"
        )
    return [("" if n else "By coordinate", text) for n, text in enumerate(texts)]


def _bath(result: Fields) -> list[tuple[str, str]]:
    matrix = result.diffusion
    values = np.diag(matrix)
    errors = np.diag(result.diffusion_stderr) if isinstance(result, EstimateFields) else 0 * values
    if len(values) <= _MOST_LISTED:
        text = ", ".join(with_error(v, e) for v, e in zip(values, errors, strict=True))
    else:
        text = f"{values.min():.3g} to {values.max():.3g}"
    notes = [
        {
            "given": "as given",
            "increments": "from the increments",
            "camera": "from the increments, corrected for the instrument",
        }[result.diffusion_source]
    ]
    if isinstance(result, EstimateFields) and result.diffusion_varies:
        notes.append("it varies with position or time, and this is its mean")
    coupling = matrix / np.sqrt(np.outer(values, values)) - np.eye(len(values))
    if np.abs(coupling).max() > 0.1:
        notes.append(
            f"off the diagonal, correlations reach {coupling.flat[np.abs(coupling).argmax()]:+.2f}"
        )
    rows = [("Diffusion B", f"{text} {result._diagnostics.diffusion_unit}"), ("", "; ".join(notes))]
    if result.relaxation_rate is not None:
        rates = ", ".join(f"{rate:.3g}" for rate in result.relaxation_rate[:_MOST_LISTED])
        rows.append(("Friction γ/m", f"{rates} per {time_unit(result)}"))
    if isinstance(result, EstimateFields) and result.temperature is not None:
        values_text = ", ".join(f"{value:.3g}" for value in result.temperature[:_MOST_LISTED])
        speed = f"{result.length_unit or 'length'}²/{result.time_unit or 'time'}²"
        rows.append(("Temperature kT/m", f"{values_text} {speed}"))
    return rows


def _remarks(result: Fields) -> list[str]:
    if not isinstance(result, EstimateFields) or result.verdict != "estimate":
        return []
    remarks, already_said = [], {"instrument"} & set(result.warning_codes)
    if result.consistent_with_zero:
        remarks.append(
            "The result is consistent with zero. That holds for the recorded coordinates only: "
            "others can produce any amount of entropy unseen."
        )
    elif result.stderr_from_diffusion**2 > result.stderr**2 / 2 and not already_said:
        remarks.append("B is the main doubt. If you know it, pass it as diffusion (--diffusion).")
    return remarks
