"""Prints the tables of docs/performance.md. Name sections to run only those."""

from fit_speed import report_fits, report_threads
from harness import chosen_sections, unit
from model_speed import report_models
from read_speed import report_reading
from scale import report_bootstrap_memory, report_interrupts, report_scale
from search_speed import report_searches
from sweep_speed import report_intervals, report_samplers, report_selection

SECTIONS = {
    "fits": report_fits,
    "searches": report_searches,
    "models": report_models,
    "threads": report_threads,
    "intervals": report_intervals,
    "samplers": report_samplers,
    "interrupts": report_interrupts,
    "scale": report_scale,
    "memory": report_bootstrap_memory,
    "selection": report_selection,
    "reading": report_reading,
}

if __name__ == "__main__":
    chosen = chosen_sections(__doc__, SECTIONS)
    unit()
    for report in chosen:
        report()
