"""Where a study's files are.

Every intermediate has in its path a digest of all that its numbers depend on. A change of seed,
setting, input or numerics therefore asks for another file, and a stale one is never read, whatever
became of the modification times and of Snakemake's own records.
"""

import hashlib
import json
import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from treevidence.marginal.estimators.table import FAMILIES, METHODS, Method
from treevidence.models.specification import DEFAULT_BRANCH_PRIOR, DEFAULT_MODEL, Model
from treevidence.settings import Settings
from treevidence.study import costs
from treevidence.study.blocks import BLOCK_PATTERN, Block, plan_blocks

FORMAT_VERSION = 1
TABLES = (
    "estimates",
    "trees",
    "averages",
    "splits",
    "split_taxa",
    "accuracy",
    "average_accuracy",
    "consensus",
    "jobs",
)

_MOST_GSS_JOBS = 20


def digest(*values: object) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:12]


def file_sha256(path: str | Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@dataclass(frozen=True)
class Study:
    """A resolved config: every default filled in, every input with its checksum.

    Its fields are plain JSON values, and are what run.json records as `config`.
    """

    preset: str
    datasets: dict[str, dict[str, Any]]
    methods: dict[str, dict[str, Any]]
    top: int
    replicates: int
    seed: int
    prior_mean: float | None  # None unless the branch prior is the exponential
    batch_size: int
    numerics_version: int
    # The records of the first release lack these.
    model: str = DEFAULT_MODEL
    branch_prior: str = DEFAULT_BRANCH_PRIOR
    priors: dict[str, str] = field(default_factory=dict)
    model_follows_data: bool = False  # none was named, so `model` is only that of DNA

    @classmethod
    def load(cls, path: str | Path) -> Self:
        return cls(**json.loads(Path(path).read_bytes()))

    @property
    def folder(self) -> Path:
        return Path("results", self.preset)

    @property
    def work(self) -> Path:
        return self.folder / "work"

    @property
    def record(self) -> Path:
        return self.folder / "run.json"

    def table(self, name: str) -> Path:
        return self.folder / f"{name}.tsv"

    @property
    def key(self) -> str:
        """Equal for two studies whose tables are equal."""
        folders = [str(self.estimates_folder(d, m)) for d in self.datasets for m in self.methods]
        return digest(folders, self.top, self.replicates)

    def method(self, name: str) -> Method:
        """Its row of the table of methods. A user's own function is named here, not loaded."""
        entry = self.methods[name]
        if "function" not in entry:
            return METHODS[name]
        return Method(name, name, "custom", entry["function"], "", entry["deterministic"])

    @cached_property
    def base_model(self) -> Model:
        """Without a partition, which belongs to a dataset and needs its alignment."""
        name = None if self.model_follows_data else self.model
        return Model.parse(name, self.branch_prior, self.prior_mean, self.priors)

    @property
    def partitioned(self) -> list[str]:
        return [name for name, entry in self.datasets.items() if "partition" in entry]

    @property
    def of_other_kinds(self) -> list[str]:
        """The datasets that are not DNA alone."""
        return [name for name, entry in self.datasets.items() if "kinds" in entry]

    def settings(self, method: str, model: Model | None = None) -> Settings:
        return Settings(model or self.base_model, **self.methods[method]["settings"])

    def shared_family(self, method: str) -> str | None:
        """The family whose stored summaries the method reads, if there is one."""
        family = self.method(method).family
        return family if FAMILIES[family].summarise else None

    def first_of_family(self, family: str) -> str:
        return next(name for name in self.methods if self.shared_family(name) == family)

    @property
    def model_key(self) -> object:
        return self.base_model.digest_fields()

    def _reading(self, dataset: str) -> list[object]:
        """The options that change what is read from a dataset's files, where they are set."""
        entry = self.datasets[dataset]
        options: list[object] = [
            [key, entry[key]] for key in ("dots", "polytomies") if key in entry
        ]
        if partition := entry.get("partition"):
            # Its subsets may have parameters that the base model lacks, so all priors count.
            options.append([partition.get("sha256", partition["scheme"]), self.priors])
        # In these two cases the model decides which characters are kept, and is stored with them.
        if "kinds" in entry:
            options.append([entry["kinds"], entry["model_key"]])
        elif self.base_model.substitution.coding != "all":
            options.append(self.model_key)
        return options

    def gss_folder(self, dataset: str) -> Path:
        alignment = self.datasets[dataset]["alignment"]["sha256"]
        key = digest(
            self.numerics_version, alignment, self.top, self.model_key, self._reading(dataset)
        )
        return self.work / dataset / f"gss.{key}"

    def found_trees(self, dataset: str) -> Path:
        return self.gss_folder(dataset) / "found.npz"

    def gss_parts(self, dataset: str) -> list[Path]:
        """The long runs, whose trees are dealt out in turn among these files."""
        count = min(self.top, _MOST_GSS_JOBS)
        return [self.gss_folder(dataset) / f"part{number}.tsv" for number in range(1, count + 1)]

    def mrbayes_folder(self, dataset: str) -> Path:
        entry = self.datasets[dataset]
        options = [entry["mrbayes"][name] for name in ("generations", "chains", "seed")]
        key = digest(entry["alignment"]["sha256"], options, self.model_key, *self._reading(dataset))
        return self.work / dataset / f"mrbayes.{key}"

    def mrbayes_samples(self, dataset: str) -> list[Path]:
        return [self.mrbayes_folder(dataset) / f"run{run}.t" for run in (1, 2)]

    def credible_set(self, dataset: str) -> Path:
        """The reference that is made for a dataset that is not given one."""
        entry = self.datasets[dataset]
        if "gss" in entry:
            return self.gss_folder(dataset) / "reference.tsv"
        key = digest(entry["burnin"], entry["credible_mass"], entry["mrbayes"]["max_asdsf"])
        return self.mrbayes_folder(dataset) / f"credible_set.{key}.tsv"

    def reference_files(self, dataset: str) -> list[Path]:
        entry = self.datasets[dataset]
        if "reference" not in entry:
            return [self.credible_set(dataset)]
        return [Path(file["path"]) for file in entry["reference"]]

    def data_folder(self, dataset: str) -> Path:
        entry = self.datasets[dataset]
        if "reference" not in entry:
            reference: object = self.credible_set(dataset).parts[-2:]
        else:
            checksums = [file["sha256"] for file in entry["reference"]]
            reference = [checksums, entry["burnin"], entry["prune"], entry["credible_mass"]]
        inputs = entry["alignment"]["sha256"], reference, *self._reading(dataset)
        key = digest(FORMAT_VERSION, self.numerics_version, *inputs)
        return self.work / dataset / f"data.{key}"

    def prepared(self, dataset: str) -> Path:
        return self.data_folder(dataset) / "prepared.npz"

    def size_file(self, dataset: str) -> Path:
        return self.data_folder(dataset) / "size.json"

    def estimates_folder(self, dataset: str, method: str) -> Path:
        return self.data_folder(dataset) / self.method_folder_name(method)

    def summaries_folder(self, dataset: str, family: str) -> Path:
        return self.data_folder(dataset) / self.family_folder_name(family)

    def method_folder_name(self, method: str) -> str:
        entry = self.methods[method]
        seed = None if self.method(method).deterministic else self.seed
        source = [entry["file"]["sha256"], entry["function"]] if "function" in entry else None
        return f"{method}.{digest(seed, self.model_key, entry['settings'], source)}"

    def family_folder_name(self, family: str) -> str:
        settings = self.methods[self.first_of_family(family)]["settings"]
        shared = {name: settings[name] for name in FAMILIES[family].settings}
        return f"{family}-summaries.{digest(self.seed, self.model_key, shared)}"

    def estimates_file(self, dataset: str, method: str, block: Block) -> Path:
        return self.estimates_folder(dataset, method) / f"{block}.tsv"

    def summaries_file(self, dataset: str, family: str, block: Block) -> Path:
        return self.summaries_folder(dataset, family) / f"{block}.npz"

    def wanted(self, method: str, trees: int) -> Block:
        replicates = 1 if self.method(method).deterministic else self.replicates
        return Block(range(1, min(self.top, trees) + 1), range(1, replicates + 1))

    def seconds_a_tree(self, method: str, size: costs.Size) -> float:
        seconds = costs.seconds_a_tree(self.method(method), self.settings(method), size)
        return seconds * self.model_cost

    @property
    def model_cost(self) -> int:
        """With four states."""
        entries = (self.datasets[name] for name in self.of_other_kinds)
        is_divided = bool(self.partitioned) or any(len(entry["kinds"]) > 1 for entry in entries)
        return costs.model_cost(self.base_model, is_divided, is_dna=not self.of_other_kinds)

    def widening(self, dataset: str) -> int:
        return costs.widening(self.datasets[dataset].get("kinds", ()))

    def blocks(self, dataset: str, method: str, size: costs.Size) -> list[Block]:
        """The blocks that hold, or will hold, the method's estimates."""
        finished = _blocks_in(self.estimates_folder(dataset, method))
        if family := self.shared_family(method):
            finished += _blocks_in(self.summaries_folder(dataset, family))
        return plan_blocks(
            self.wanted(method, size.trees),
            finished,
            most_trees=self.batch_size,
            most_cells=max(1, int(costs.JOB_SECONDS / self.seconds_a_tree(method, size))),
        )


def _blocks_in(folder: Path) -> list[Block]:
    names = sorted(path.stem for path in folder.glob("t*"))
    return [Block.parse(name) for name in names if re.fullmatch(BLOCK_PATTERN, name)]
