"""The files of slices and profiles."""

from collections.abc import Callable, Mapping
from pathlib import Path

from hpcweno.case import AXES, Case
from hpcweno.equations import Array
from hpcweno.files import checksums, names
from hpcweno.files.appending import SampledWriter, samples_kept
from hpcweno.files.layout import Contents
from hpcweno.files.writing import PRECISIONS, grid_axes
from hpcweno.observers.live import LiveRun
from hpcweno.observers.sampling.keys import SamplingKeys


def contents_by_file(case: Case, keys: SamplingKeys) -> dict[str, Contents]:
    """Describe one sample of each slice and each profile."""
    files = {}
    for name, cut in (keys.slices or {}).items():
        position = {f"position_{AXES[axis]}": place for axis, place in cut.position.items()}
        kept = [axis for number, axis in enumerate(AXES) if number not in cut.position]
        attributes = {"kind": "slice", "name": name, **position}
        files[names.sampled_name("slice", name)] = _contents(case, attributes, kept, case.fields)
    for name, profile in (keys.profiles or {}).items():
        attributes = {"kind": "profile", "name": name}
        contents = _contents(case, attributes, [profile.along], tuple(profile.names))
        files[names.sampled_name("profile", name)] = contents
    return files


def _contents(
    case: Case, attributes: Mapping[str, object], axes: list[str], fields: tuple[str, ...]
) -> Contents:
    kept = [axis for axis in grid_axes(case) if axis.name in axes]
    return Contents(
        {**attributes, "case": case.to_toml()},
        kept,
        fields,
        PRECISIONS["double"],
        checksums.tile_shape(len(kept)),
    )


class SeriesFile:
    """One slice's or profile's file. For rank 0 only.

    `most_ahead` gives a bound on the samples still to come, the present one included.
    """

    _writer: SampledWriter

    def __init__(
        self, run: LiveRun, path: Path, one: Contents, most_ahead: Callable[[], float]
    ) -> None:
        self.path = path
        self._run, self._one, self._most_ahead = run, one, most_ahead

    def check(self) -> None:
        """Refuse a file that holds something which a restart would lose."""
        samples_kept(self.path, self._one, self._run.kept_step)

    def start(self) -> None:
        """Make the file, or drop its samples from after the checkpoint."""
        self._writer = SampledWriter(self.path, self._one, self._run.kept_step)
        self._make_room()

    def add(self, fields: Mapping[str, Array]) -> None:
        """Add the present state's sample."""
        if not self._writer.room:
            self._make_room()
        self._writer.add(self._run.simulation.time, self._run.simulation.step, fields)

    def save(self) -> None:
        """Wait until all samples are on disk."""
        self._writer.sync()

    def finish(self) -> None:
        """Leave the file with no room to spare."""
        if self._writer.room:
            self._writer.make_room(0)

    def _make_room(self) -> None:
        with self._run.writing():
            self._writer.make_room(self._most_ahead())
