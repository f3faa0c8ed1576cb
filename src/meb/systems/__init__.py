"""Model systems with exact answers, for `meb.simulate` and `meb.exact_entropy`."""

from meb.systems.chain import Chain
from meb.systems.dragged import DraggedParticle
from meb.systems.erasure import BitErasure
from meb.systems.gyrator import Gyrator
from meb.systems.hairpin import Hairpin
from meb.systems.landscape import Landscape
from meb.systems.linear import LinearSystem
from meb.systems.ring import Ring
from meb.systems.stiffening import StiffeningTrap
from meb.systems.varying import VaryingDiffusion

__all__ = [
    "BitErasure",
    "Chain",
    "DraggedParticle",
    "Gyrator",
    "Hairpin",
    "Landscape",
    "LinearSystem",
    "Ring",
    "StiffeningTrap",
    "VaryingDiffusion",
]

# What each is called in a config.
BY_NAME: dict[str, type] = {
    "bit_erasure": BitErasure,
    "chain": Chain,
    "dragged": DraggedParticle,
    "gyrator": Gyrator,
    "hairpin": Hairpin,
    "landscape": Landscape,
    "linear": LinearSystem,
    "ring": Ring,
    "stiffening_trap": StiffeningTrap,
    "varying_diffusion": VaryingDiffusion,
}
