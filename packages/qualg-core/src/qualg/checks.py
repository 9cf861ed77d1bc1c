"""Physical checks that plugins share, so that every route follows one rule."""

from qualg._measure.passivity import passive

__all__ = ["passive"]
