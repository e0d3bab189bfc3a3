"""A run's copies of its bodies' files, on one rank and on several."""

import shutil

import pytest
from meshes import binary_stl, box, solid_volume, unit_case

from hpcweno import load_case, open_run, run_case
from hpcweno.errors import InputError
from hpcweno.files.folder import read_case

BLOCK, OTHER = binary_stl(box(0.25, 0.5)), binary_stl(box(0.25, 0.75))
LONGER = {"time.max_steps": 4}


@pytest.fixture
def begun(tmp_path):
    """The case of a short run in tmp_path / "out"."""
    (tmp_path / "a.stl").write_bytes(BLOCK)
    case = unit_case([16, 16], b={"file": tmp_path / "a.stl"})
    run_case(case, tmp_path / "out")
    return case


def copies(folder):
    return [path.read_bytes() for path in folder.glob("case-body-*.stl")]


def test_a_moved_folder_needs_nothing_else(begun, tmp_path):
    (tmp_path / "a.stl").unlink()
    folder = (tmp_path / "out").rename(tmp_path / "moved")
    assert solid_volume(read_case(folder)) == pytest.approx(1 / 16)
    assert solid_volume(open_run(folder)[0].case) == pytest.approx(1 / 16)
    assert run_case(begun.with_overrides(LONGER), folder, restart=True).steps == 2
    own = load_case(folder / "case.toml", {"time.max_steps": 5})
    assert run_case(own, folder, restart=True).steps == 1
    assert run_case(own, folder, overwrite=True).steps == 5
    assert copies(folder) == [BLOCK]


def test_a_restart_uses_the_copy_when_the_case_has_moved_and_its_file_is_gone(begun, tmp_path):
    moved = begun.with_overrides(LONGER | {"bodies.b.file": tmp_path / "elsewhere/a.stl"})
    assert run_case(moved, tmp_path / "out", restart=True).steps == 2


def test_a_restart_goes_by_the_content_and_not_the_path(begun, tmp_path):
    folder, longer = tmp_path / "out", begun.with_overrides(LONGER)
    shutil.copy(tmp_path / "a.stl", tmp_path / "b.stl")
    (tmp_path / "a.stl").write_bytes(OTHER)
    with pytest.raises(InputError, match=r"bodies\.b\.sha256 was"):
        run_case(longer, folder, restart=True)
    renamed = longer.with_overrides({"bodies.b.file": tmp_path / "b.stl"})
    with pytest.raises(InputError, match=r"bodies\.b\.rotate was not set"):
        run_case(renamed.with_overrides({"bodies.b.rotate": 1}), folder, restart=True)
    with pytest.raises(InputError, match=r"c\.stl: it cannot be read"):
        run_case(longer.with_overrides({"bodies.b.file": "c.stl"}), folder, restart=True)
    assert run_case(renamed, folder, restart=True).steps == 2


def test_an_edited_copy_is_never_taken_for_the_body(begun, tmp_path):
    folder = tmp_path / "out"
    (copy,) = folder.glob("case-body-*")
    copy.write_bytes(OTHER)
    with pytest.raises(InputError, match="it has changed"):
        solid_volume(open_run(folder)[0].case)
    with pytest.raises(InputError, match=r"bodies\.b\.sha256 was"):
        run_case(load_case(folder / "case.toml", LONGER), folder, restart=True)
    run_case(begun.with_overrides(LONGER), folder, restart=True)
    assert copies(folder) == [BLOCK]
    assert copy.with_name(f"{copy.name}.edited-1").read_bytes() == OTHER


def test_a_new_run_replaces_the_copies_and_the_loads(begun, tmp_path):
    (tmp_path / "a.stl").write_bytes(OTHER)
    run_case(begun, tmp_path / "out", overwrite=True)
    assert copies(tmp_path / "out") == [OTHER]
    run_case(unit_case([16, 16]), tmp_path / "out", overwrite=True)
    assert not copies(tmp_path / "out")
    assert not (tmp_path / "out/samples.csv").exists()


@pytest.mark.slow
@pytest.mark.parallel
def test_all_ranks_say_one_thing(cli, tmp_path):
    plate = {"file": tmp_path / "a.stl", "rotate": 20, "offset": [0.2, 0.2]}
    (tmp_path / "a.toml").write_text(unit_case([32, 32], b=plate).to_toml())
    triangles = box(0, [0.7, 0.02, 1])
    (tmp_path / "a.stl").write_bytes(binary_stl(triangles[1:]))
    refused = cli("run", "a.toml", ranks=3, timeout=60)
    assert (refused.returncode, refused.stderr.count("the mesh is open")) == (2, 1)
    (tmp_path / "a.stl").write_bytes(binary_stl(triangles))
    ran, checked = cli("run", "a.toml", "--quiet", ranks=3, timeout=60), cli("check", "a.toml")
    assert "gas passes through it" in ran.stdout
    assert ran.stdout.splitlines() == checked.stdout.splitlines()[-1:]
