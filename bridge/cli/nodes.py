"""The `nodes` command."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from bridge.cli.common import FAILED, Json, fail, print_json, print_table

if TYPE_CHECKING:
    from bridge.cli.survey import SurveyedNode


def nodes(
    urls: Annotated[
        list[str] | None,
        typer.Option("--url", help="Ask the bridge at this HTTP address, and not mDNS. It may be repeated."),
    ] = None,
    as_json: Json = False,
) -> None:
    """List the bridges on this network, and how each is. The exit status is 0 only if all are well."""
    from bridge.cli.survey import ask_found, ask_given

    try:
        found = ask_given(urls) if urls else ask_found()
    except OSError as error:
        fail(f"mDNS cannot be used here: {error.strerror}. Name each bridge with --url", FAILED)
    if as_json:
        print_json([node.model_dump() for node in found])
    elif found:
        well = sum(node.health == "ok" for node in found)
        headings = ["name", "address", "version", "health", "faults and dark strips"]
        rows = ([node.name, node.url, node.version or "", node.health, _remarks(node)] for node in found)
        print_table(f"Well: {well} of {len(found)}", headings, rows)
    if not found:
        fail("mDNS found no bridge. It does not cross a router, so name each with --url", FAILED)
    if any(node.health != "ok" for node in found):
        raise typer.Exit(FAILED)


def _remarks(node: SurveyedNode) -> list[str]:
    """Return the lines to show for a bridge: its faults, then why strips are dark and advice on them."""
    names: dict[str, list[str]] = {}
    for strip in node.strips:
        if strip.dark:
            state = "DARK" if strip.is_wrongly_dark else "dark, as asked"
            names.setdefault(f"{state}: {strip.dark.text}", []).append(strip.name)
        for hint in strip.hints:
            names.setdefault(hint.text, []).append(strip.name)
    return [*node.faults, *(f"{', '.join(strips)}: {text}" for text, strips in names.items())]
