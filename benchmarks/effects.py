"""Prints the tables of docs/effects.md. Name sections to run only those."""

from effects_speed import report_scaling, report_speed
from effects_truth import report_coverage, report_pooling, report_real_data
from harness import chosen_sections

SECTIONS = {
    "speed": report_speed,
    "scaling": report_scaling,
    "coverage": report_coverage,
    "pooling": report_pooling,
    "real": report_real_data,
}

if __name__ == "__main__":
    for report in chosen_sections(__doc__, SECTIONS):
        report()
