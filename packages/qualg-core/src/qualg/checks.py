"""Physical checks that plugins share, so that every route follows one rule."""

from qualg._measure.passivity import passive
from qualg._measure.positivity import check_density

__all__ = ["check_density", "passive"]
