from datetime import date

from hypothesis import given, settings
from hypothesis import strategies as st

from oblik.month_close.graph_matrix import GraphMatrix, stored_hours
from oblik.rules.daily.own_graph import Detail
from oblik.runtime.envelope import encode
from oblik.tables.graphs import StoredGraph

EDGES = [0, 127, 128, 255, 256, 2**16 - 1, 2**16, 2**31, 2**32 - 1]


@settings(derandomize=True, database=None, deadline=None, max_examples=40)
@given(st.data(), st.sampled_from([23, 24, 25]))
def test_hours_read_as_columns_are_those_that_were_stored(data, hours):
    small = st.sampled_from(EDGES)
    any_size = small | st.sampled_from([-1, -33, -(2**40), 2**32, 2**62])
    wh = st.one_of(st.just([]), *(st.lists(hour, min_size=hours, max_size=hours) for hour in (small, any_size)))
    suppliers = st.sampled_from(["", "P", "Постачальник", "x" * 31, "x" * 32, "x" * 300])
    graphs = data.draw(st.lists(st.builds(StoredGraph, suppliers, wh, detail=st.just(None)), max_size=4))
    found = stored_hours([encode(graph) for graph in graphs], hours)
    assert found.tolist() == [graph.wh or [0] * hours for graph in graphs]


def test_ordinary_graphs_need_no_decoder(monkeypatch):
    monkeypatch.setattr("oblik.tables.graphs.GRAPHS.decode", None)
    wh = (EDGES * 3)[:24]
    assert stored_hours([encode(StoredGraph("62X000000000001Z", wh, 2, "cutoff"))], 24).tolist() == [wh]


def test_hour_beyond_32_bits_widens_the_matrix_and_keeps_the_other_days():
    matrix = GraphMatrix("2026-04", ["A", "B"], with_substituted=True)
    matrix.fill(date(2026, 4, 1), {"B": encode(StoredGraph("P", [7] * 24, detail=Detail({1: "like-days"})))})
    matrix.fill(date(2026, 4, 2), {"A": encode(StoredGraph("P", [2**31] * 24)), "gone": b"\xc0"})
    wh, substituted = matrix.of(["B", "A"])
    assert wh[:, [0, 24, 48]].tolist() == [[7, 0, 0], [0, 2**31, 0]]
    assert [row.nonzero()[0].tolist() for row in substituted] == [[1], []]
