from treevidence.arrays import Floats

_Pair = tuple[float, float]

def add_up(
    logs: Floats, controls: Floats | None, log_unit: float, floor: float
) -> tuple[float, _Pair, tuple[_Pair, _Pair], float, Floats]: ...
def zhang_stephens_shape(excesses: Floats, quartile: float) -> float: ...
