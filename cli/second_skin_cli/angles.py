"""second-skin angles: joint angles over time, as a table and a plot."""

from pathlib import Path

import click

from second_skin.analysis.angles_report import angle_files, write_angles
from second_skin.pipeline.inputs import solve
from second_skin.sensors.optical.stage import Stage
from second_skin.solve.performer import Performer

from . import options

_LISTED = 5  # changes of range


@click.command("angles")
@click.argument("sources", metavar="INPUT...", nargs=-1, required=True, type=options.PATH)
@click.option(
    "--compare",
    "others",
    metavar="INPUT",
    multiple=True,
    type=options.PATH,
    help="Another take, to compare the range of motion with. Once for each of its files.",
)
@options.stage_option()
@options.layouts_option()
@options.performer_option()
@options.person_option()
@options.output_option("OUT.csv")
def command(
    sources: tuple[Path, ...],
    others: tuple[Path, ...],
    stage: Stage | None,
    layouts: tuple[str, ...],
    performer: Performer | None,
    person: int | None,
    output: Path,
) -> None:
    """Write the joint angles of a BVH, a take, or anything else that `solve` reads.

    The plot is OUT.svg. With --compare, the ranges of motion are OUT-range.csv.
    """
    files = angle_files(output, bool(others))
    for file in files:
        options.refuse_to_overwrite([*sources, *others, *map(Path, layouts)], file)
    takes = []
    for inputs in filter(None, (sources, others)):
        suit, rest = options.split_layouts(layouts, inputs)
        with options.progress_bar("Solving") as progress:
            clip = solve(
                inputs,
                layouts=rest,
                stage=stage,
                suit=suit,
                performer=performer,
                person=person,
                progress=progress,
            )
        takes.append((inputs[0].name, clip))
    report = write_angles(output, takes)
    click.echo(f"{', '.join(map(str, files))}: {len(takes[0][1])} frames")
    click.echo(
        f"Forward kinematics returns to the joints within {1000 * report.residual:.2f} mm, "
        f"or {1000 * report.rigid_residual:.1f} mm with clavicles of constant length."
    )
    if others:
        click.echo(f"The greatest changes of range in {takes[1][0]}:")
    for name, change in report.changes[:_LISTED]:
        click.echo(f"  {name}: {change:+.0f} degrees")
