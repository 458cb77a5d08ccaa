"""Memory, a streaming scan and Dask give the counts that the specification does."""

import os
import signal
from unittest import mock

import dask
import dask.dataframe
import numpy as np
import pandas
import pytest
from distributed import Client, LocalCluster
from hypothesis import given, settings
from hypothesis import strategies as st

import privlearn
from impl.counting import popcount
from impl.formats import delimited
from impl.intake import tables
from impl.queries.bits import masks
from impl.queries.domain import Workload
from spec.database import Database
from spec.queries import Conjunctions

SCHEMA = {"a": "yes/no", "b": "yes/no", "c": 3}
WEIGHTS = st.integers(1, 5) | st.sampled_from([2**53 + 1, 10**20])
ROWS = st.tuples(st.integers(0, 1), st.integers(0, 1), st.integers(0, 2), WEIGHTS.map(str))


@settings(max_examples=25)
@given(st.lists(ROWS, min_size=1, max_size=70), st.integers(1, 4), st.booleans())
def test_three_sources_agree_with_the_specification(tmp_path_factory, rows, parts, weighted):
    frame, path = pandas.DataFrame(rows, columns=[*"abcn"]), tmp_path_factory.mktemp("t") / "t.csv"
    frame.to_csv(path, index=False)
    weights, totals = "n" if weighted else None, {}
    for a, b, c, n in rows:
        item = a | b << 1 | 4 << c
        totals[item] = totals.get(item, 0) + (int(n) if weighted else 1)
    database = Database.from_weights(5, totals)
    with (
        mock.patch.object(delimited, "BLOCK_CHARACTERS", 60),
        mock.patch.object(tables, "_PART_BYTES", 1),
        dask.config.set(scheduler="synchronous"),
    ):
        for table in (
            privlearn.read_table(frame, SCHEMA, frequency=weights),
            privlearn.read_table(path, SCHEMA, frequency=weights, stream=True),
            privlearn.read_table(
                dask.dataframe.from_pandas(frame, parts), SCHEMA, frequency=weights
            ),
        ):
            workload = Workload(table.domain, 3)
            blocks = list(workload.blocks())
            expected = [database.count(Conjunctions(5, 3), q) for b in blocks for q in masks(b)]
            assert [count for block in blocks for count in table.count(block)] == expected
            assert table.count_all(workload).tolist() == expected
            assert table.histograms([[0, 0, 0, 1, 2]], 3)[0].tolist() == expected[2:5]
            assert table.database() == database


@pytest.mark.parametrize("way", [1, 2, 3])
def test_a_tall_table_is_counted_as_a_short_one(way):
    rows = np.random.default_rng(0).random((1001, 6)) < 0.6
    short, tall = privlearn.read_table(rows), privlearn.read_table(np.tile(rows, (140, 1)))
    workload = Workload(short.domain, way)
    assert popcount.suits(workload, tall.columns.shape[1])
    assert tall.count_all(workload).tolist() == (140 * short.count_all(workload)).tolist()


def test_a_file_that_changes_between_scans_is_refused(tmp_path):
    (tmp_path / "t.csv").write_text("a\n1\n0\n")
    table = privlearn.read_table(tmp_path / "t.csv", stream=True)
    (tmp_path / "t.csv").write_text("a\n1\n1\n")
    with pytest.raises(privlearn.InputError, match="changed while"):
        table.count([[0]])


def test_a_worker_killed_part_way_changes_nothing(tmp_path):
    frame = pandas.DataFrame(np.random.default_rng(0).random((4000, 6)) < 0.4, columns=[*"abcdef"])
    fuse = tmp_path / "fuse"

    def die_once(partition):
        if 2000 in partition.index and fuse.exists():
            fuse.unlink()
            os.kill(os.getpid(), signal.SIGKILL)
        return partition

    options = {"way": 2, "epsilon": 1, "seed": 0}
    shape = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**shape) as cluster, Client(cluster):
        parts = dask.dataframe.from_pandas(frame, 8).map_partitions(die_once, meta=frame[:0])
        table = privlearn.read_table(parts)
        fuse.touch()
        on_cluster = privlearn.release(table, **options)
    assert not fuse.exists()
    assert on_cluster.dumps() == privlearn.release(frame, **options).dumps()


@pytest.mark.parametrize("how", ["files", "frames"])
def test_the_partitions_of_a_dask_frame_are_matched_by_name(how, tmp_path):
    frames = [pandas.DataFrame({"a": [1], "b": [0]}), pandas.DataFrame({"b": [0], "a": [1]})]
    for number, frame in enumerate(frames):
        frame.to_csv(tmp_path / f"{number}.csv", index=False)
    with dask.config.set(scheduler="synchronous"):
        if how == "files":
            parts = dask.dataframe.read_csv(tmp_path / "*.csv")
        else:
            parts = dask.dataframe.from_map(lambda i: frames[i], [0, 1], enforce_metadata=False)
        assert privlearn.read_table(parts).count([[0], [1]]).tolist() == [2, 0]
        with pytest.raises(privlearn.InputError, match="partition 1 has no column 'a'"):
            frames[1].columns = ["b", "c"]
            parts = dask.dataframe.from_map(lambda i: frames[i], [0, 1], enforce_metadata=False)
            privlearn.read_table(parts)
