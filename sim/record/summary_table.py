"""A flight's summary, for reading."""

from ..display.table import Table, Value
from .summary import Summary


def summary_table(summary: Summary) -> Table:
    rows: list[list[Value]] = [
        ["status", f"{summary.status}: {summary.reason}" if summary.reason else summary.status],
        ["simulated (s)", summary.simulated_seconds],
        ["gain (1/s)", "online" if summary.gain is None else summary.gain],
        ["mean ‖e‖", summary.mean_error],
        ["largest ‖e‖", summary.max_error],
        ["final ‖e‖", summary.final_error],
        ["load position RMSE (m)", summary.load_position_rmse],
        ["load attitude RMSE (rad)", summary.load_attitude_rmse],
        ["least tension (N)", summary.min_tension],
        ["greatest tension (N)", summary.max_tension],
        *([["least clearance (m)", summary.min_clearance]] if summary.min_clearance is not None else []),
        ["packets sent", summary.packets_sent],
        ["deliveries lost", f"{summary.packets_lost} of {summary.deliveries}"],
        ["stepping loop (s)", summary.loop_seconds],
    ]
    caption = f"{summary.scenario}: {summary.label}, T = {summary.period:g} s, seed {summary.seed}, {summary.plant}"
    return Table(caption, ["figure", "value"], rows)
