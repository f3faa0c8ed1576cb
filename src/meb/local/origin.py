"""What an estimate keeps of its data, so that its fields can be fitted when they are asked for."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from meb.errors import InputError
from meb.local.detail import Detail

_MOST_PICKLED = 32e6  # Bytes of data that go into a pickle with the result.


@dataclass(eq=False)
class Origin:
    """A way to repeat the analysis, which holds the caller's data and none of the large sums."""

    repeat: Callable[[], Detail] | None = None
    refusal: str = "The result was stored without its data. Call meb.estimate again."
    doubt: str = ""  # Why the force would be wrong, if the flow is right.
    entropy: float = 0.0  # Of the analysis, by which a repeat is recognised.
    size: int = 0  # Of the data, in bytes.
    _detail: Detail | None = field(default=None, repr=False)

    @property
    def detail(self) -> Detail:
        """The fields, or an `InputError` that says why there are none."""
        if self.repeat is None:
            raise InputError(self.refusal)
        if self._detail is None:
            detail = self.repeat()
            total = detail.field.found.entropy.total
            if not np.isclose(total.value, self.entropy, rtol=0, atol=1e-3 * total.stderr):
                raise InputError(
                    "The data were changed after the estimate, which refers to them and keeps no "
                    "copy. Call meb.estimate again, on a copy if the array is reused."
                )
            self._detail = detail
        return self._detail

    def __deepcopy__(self, memo: Any) -> "Origin":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """Large data, and functions that cannot be pickled, stay behind."""
        if self.repeat is None:
            return Origin, (None, self.refusal)
        if self.size <= _MOST_PICKLED and _can_pickle(self.repeat):
            return Origin, (self.repeat, self.refusal, self.doubt, self.entropy, self.size)
        return Origin, (
            None,
            f"This result was pickled without its data, which exceed {_MOST_PICKLED / 1e6:.0f} MB "
            "or come with a function that cannot be pickled. Ask for the fields before pickling, "
            "or call meb.estimate again.",
        )


def _can_pickle(value: Any) -> bool:
    try:
        pickle.dumps(value, protocol=5, buffer_callback=lambda _: None)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    return True
