"""MOG2's getters and setters, in terms of our settings."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from numbers import Real
from typing import Any, Unpack

from ircur.stream.engine import Engine
from ircur.stream.settings import LONGEST_HOLD, SettingKeywords

HISTORY = 500  # This is MOG2's default, in frames.
VAR_THRESHOLD = 16.0  # This is its default too, as a squared distance in standard deviations.


def _idle(name: str, default: float) -> tuple[Callable[[Any], float], Callable[[Any, float], None]]:
    """Return the getter and the setter of a parameter that only a mixture of Gaussians has."""

    def read(self: "Mog2Parameters") -> float:
        return self._given.get(name, default)

    def write(self: "Mog2Parameters", value: float) -> None:
        self._given[name] = _number(name, value, -math.inf)
        self._warn_once(f"set{name} does nothing in ircur; setVarThreshold and setHistory do")

    return read, write


def _number(name: str, value: Any, least: float = 0) -> float:
    if not isinstance(value, Real) or not least <= float(value) < math.inf:
        wanted = "a finite number of at least 0" if least == 0 else "a finite number"
        raise ValueError(f"{name} must be {wanted}, not {value!r}")
    return value  # type: ignore[return-value]


def _sensitivity(threshold: float) -> float:
    """MOG2's threshold is a squared distance. 4 gives 0.67, 16 gives 0.5, and 64 gives 0.33."""
    return 1 / (1 + math.sqrt(threshold / VAR_THRESHOLD))


class Mog2Parameters(ABC):
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._given: dict[str, float] = {}  # With these, a value reads back exactly, even past our own range.
        self._warned: set[str] = set()
        self._made_as_mog2 = False

    @abstractmethod
    def configure(self, **changes: Unpack[SettingKeywords]) -> None: ...

    def getHistory(self) -> int:
        """`hold_seconds`, in frames."""
        settings = self._engine.settings
        given = self._given.get("History", HISTORY)
        unchanged = self._hold_seconds(given) == settings.hold_seconds
        seconds = LONGEST_HOLD if settings.hold_seconds is None else settings.hold_seconds
        return round(given if unchanged else seconds * settings.fps)

    def setHistory(self, history: int) -> None:
        self.configure(hold_seconds=self._hold_seconds(_number("History", history)))
        self._given["History"] = history

    def getVarThreshold(self) -> float:
        """`sensitivity`, which runs the other way."""
        sensitivity = self._engine.settings.sensitivity
        given = self._given.get("VarThreshold", VAR_THRESHOLD)
        if _sensitivity(given) == sensitivity:
            return float(given)
        return round(VAR_THRESHOLD * (1 / max(sensitivity, 1e-6) - 1) ** 2, 9)

    def setVarThreshold(self, varThreshold: float) -> None:
        self.configure(sensitivity=_sensitivity(_number("VarThreshold", varThreshold)))
        self._given["VarThreshold"] = varThreshold

    def getDetectShadows(self) -> bool:
        return self._engine.settings.shadows

    def setDetectShadows(self, detectShadows: bool) -> None:
        self.configure(shadows=bool(detectShadows))

    def getShadowValue(self) -> int:
        return self._engine.shadow_value

    def setShadowValue(self, value: int) -> None:
        if value not in range(256):
            raise ValueError(f"ShadowValue must be a whole number from 0 to 255, not {value!r}")
        self._engine.shadow_value = int(value)

    getBackgroundRatio, setBackgroundRatio = _idle("BackgroundRatio", 0.9)
    getComplexityReductionThreshold, setComplexityReductionThreshold = _idle(
        "ComplexityReductionThreshold", 0.05
    )
    getNMixtures, setNMixtures = _idle("NMixtures", 5)
    getShadowThreshold, setShadowThreshold = _idle("ShadowThreshold", 0.5)
    getVarInit, setVarInit = _idle("VarInit", 15.0)
    getVarMax, setVarMax = _idle("VarMax", 75.0)
    getVarMin, setVarMin = _idle("VarMin", 4.0)
    getVarThresholdGen, setVarThresholdGen = _idle("VarThresholdGen", 9.0)

    def getDefaultName(self) -> str:
        return "BackgroundSubtractor_IRCUR"

    def empty(self) -> bool:
        """Always false, as in MOG2."""
        return False

    def _take_arguments(self, history: int, varThreshold: float, detectShadows: bool) -> None:
        """MOG2's constructor takes a number that is not positive for its default."""
        self._made_as_mog2 = True
        self.setHistory(history if _number("history", history, -math.inf) > 0 else HISTORY)
        self.setVarThreshold(
            varThreshold if _number("varThreshold", varThreshold, -math.inf) > 0 else VAR_THRESHOLD
        )
        self.setDetectShadows(detectShadows)

    def _hold_seconds(self, frames: float) -> float:
        return min(frames / self._engine.settings.fps, LONGEST_HOLD)

    def _warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warnings.warn(message, stacklevel=3)
