from seisest import datasets, io, metrics


def test_demo_sharpens_a_file_and_keeps_its_headers(cli, tmp_path):
    model = datasets.make_layers(n_traces=30, snr=10, random_state=0)
    io.write("line.sgy", model.data, dt=0.004, headers={"SourceX": range(30)})
    printed = cli("demo", "line.sgy", "--trials", 2, "-o", "out")
    assert "unprocessed" in printed
    assert "FXDecon" in printed
    assert "on synthetic twins" in printed
    assert "Leakage" in printed
    before, after = io.read("line.sgy"), io.read("out/line_sharper.sgy")
    assert after.headers.equals(before.headers)
    assert metrics.spectral_centroid(after.data) > 1.2 * metrics.spectral_centroid(model.clean)
    assert (tmp_path / "out/line_sharper.png").read_bytes().startswith(b"\x89PNG")


def test_a_missing_file_fails_before_the_tuning(cli):
    assert cli("demo", "nowhere.sgy", fails=True) == (
        "Error: nowhere.sgy: No such file or directory.\n"
    )
