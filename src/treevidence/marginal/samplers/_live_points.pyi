from treevidence.arrays import Floats

class LivePoints:
    log_evidence: float
    log_volume: float
    finished: bool
    def __init__(self, log_likelihoods: Floats, tolerance: float, least: float) -> None: ...
    @property
    def values(self) -> Floats: ...
    def replace_lowest(self, floors: Floats, offers: Floats) -> tuple[int, Floats]: ...
