import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from problems import deep_network, random_network

from hpcweno import InputError, load_network
from hpcweno.networks import SHIPPED_NETWORKS

DATA = Path(__file__).parents[1] / "data"
NETWORK = random_network(1)
DEEP = deep_network(1, widths=(9, 3))


def authors_format(network):
    blocks = [*network.weights, *network.biases[:, :, None]]
    rows = ("\n".join(" ".join(f"{x:.18e}" for x in row) for row in block) for block in blocks)
    return "Weights\n" + "".join(f"Layer\nBEGIN\n{text}\nEND\n" for text in rows)


@pytest.mark.parametrize(
    "text", [NETWORK.to_text(), authors_format(NETWORK)], ids=["ours", "theirs"]
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_both_formats_load_exactly_however_they_were_saved(tmp_path, text, encoding, newline):
    path = tmp_path / "réseau 1.txt"
    path.write_text(text, encoding, newline=newline)
    assert np.array_equal(load_network(path).parameters, NETWORK.parameters)


def test_mirroring_is_part_of_the_file_and_of_the_fingerprint(tmp_path):
    (tmp_path / "n").write_text(random_network(1, mirrored=True).to_text())
    assert load_network(tmp_path / "n").mirrored
    assert load_network(tmp_path / "n").sha256 != NETWORK.sha256


def test_a_file_names_its_flux_and_version_1_means_tecno(tmp_path):
    (tmp_path / "n").write_text(replace(NETWORK, flux="adaptive").to_text())
    assert load_network(tmp_path / "n").flux == "adaptive"
    assert load_network(DATA / "format-1/single/case-network.toml").flux == "tecno"


def test_a_stored_file_of_version_2_loads():
    # Every later release must read this file, so it is never made again.
    network = load_network(DATA / "network-format-2.toml")
    assert (network.flux, network.mirrored) == ("adaptive", True)
    assert network.provenance == {"origin": "a sample of the format"}
    assert np.array_equal(network.parameters, np.arange(-60, 60) / 64)


def test_a_stored_file_of_version_3_loads():
    # Every later release must read this file, so it is never made again.
    network = load_network(DATA / "network-format-3.toml")
    assert (network.reconstruction, network.flux) == ("deep-mp5", "adaptive")
    assert [each.shape for each in network.weights] == [(3, 13), (4, 3)]
    assert np.array_equal(network.parameters, np.arange(-29, 29) / 64)
    assert load_network(DATA / "network-format-2.toml").reconstruction == "dsp-weno"


def test_the_largest_network_for_deep_mp5_fits_into_a_file(tmp_path):
    largest = deep_network(2, 1e-5, (32, 20))
    (tmp_path / "n").write_text(largest.to_text())
    assert load_network(tmp_path / "n").sha256 == largest.sha256
    with pytest.raises(InputError, match="1229 numbers, and may have 1200"):
        deep_network(2, widths=(32, 21))


def test_the_released_network_keeps_its_numbers_and_its_flux():
    network = load_network("tuned-tecno")
    assert network.sha256 == "5766f130720fa9d54b8aa06261dd1f591d38413f54897a6f66b2d6b6461e3449"
    assert network.flux == "tecno"


@pytest.mark.parametrize("name", SHIPPED_NETWORKS)
def test_a_shipped_network_says_how_it_was_made(name):
    assert load_network(name).provenance["command"].split()[1] in ("train", "tune", "evolve")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "it is empty"),
        ("a = 1", "not a network file"),
        (NETWORK.to_text().replace("version = 3", "version = 4"), "format_version is 4"),
        (NETWORK.to_text().replace("version = 3", 'version = "3"'), "without quotes"),
        (NETWORK.to_text().replace("tecno", "roe"), "flux must be one of"),
        (NETWORK.to_text().replace("false", "true"), "sha256"),
        (NETWORK.to_text().replace("mirrored", "mirored"), "unknown key 'mirored'"),
        (NETWORK.to_text().rpartition("[[layers]]")[0], "4 x 5 x 5"),
        (authors_format(NETWORK)[:-9], "blocks"),
        (authors_format(NETWORK).replace("e-01", "e+99"), "finite"),
        (authors_format(NETWORK).replace(".", ","), "convert"),
        (NETWORK.to_text().replace("dsp-weno", "mp5"), "for dsp-weno or deep-mp5, not 'mp5'"),
        (NETWORK.to_text().replace("dsp-weno", "deep-mp5"), "layer 1 must be 5 x 13"),
        (DEEP.to_text().replace("deep-mp5", "dsp-weno"), "4 x 5 x 5"),
        (DEEP.to_text().rpartition("[[layers]]")[0], "layer 2 must be 4 x 9"),
        (DEEP.to_text().replace("biases = [", "biases = [1, ", 1), "layer 1 must be 10 x 13"),
        (DEEP.to_text().replace("biases = [", "biases = 0 #"), "1 to 32 biases"),
        (DEEP.to_text().replace("reconstruction =", "#"), "needs reconstruction"),
        (DEEP.to_text().replace("adaptive", "tecno"), "for the adaptive flux"),
        (DEEP.to_text().replace("true", "false"), "always mirrored"),
        ("#" * 40_000, "at most 32768 bytes"),
        ("a = " + "[" * 5000, "not TOML"),
    ],
    ids=range(22),
)
def test_a_bad_file_is_refused_with_the_cause(tmp_path, text, cause):
    (tmp_path / "bad").write_text(text)
    with pytest.raises(InputError, match=f"bad: .*{cause}"):
        load_network(tmp_path / "bad")


@pytest.mark.parametrize("ours", [True, False])
def test_damage_gives_a_message_or_a_usable_network(tmp_path, ours):
    chance, path, refusals = random.Random(2), tmp_path / "damaged", 0
    for _ in range(500):
        data = bytearray((NETWORK.to_text() if ours else authors_format(NETWORK)).encode())
        at = chance.randrange(len(data))
        data[at : at + chance.choice([0, 1, 1, 30, 9999])] = chance.choice(
            [b"", b"7", b"[", b"nan", b'"', b"\n", chance.randbytes(2)]
        )
        path.write_bytes(data)
        try:
            network = load_network(path)
        except InputError:
            refusals += 1
        else:
            # The authors' format has no checksum, so a changed digit cannot be noticed there.
            assert network.sha256 == NETWORK.sha256 or not ours
            assert np.isfinite(network.parameters).all()
    assert refusals > 200
