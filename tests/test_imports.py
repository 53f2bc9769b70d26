"""The layers are import-linter's. This finds circles within them, late imports included."""

from graphlib import TopologicalSorter

import grimp
import pytest


@pytest.fixture(scope="module")
def graph():
    return grimp.build_graph("skills", "robot_io", "sequencer", "service", cache_dir=None)


def test_no_modules_import_each_other_in_a_circle(graph):
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    order = list(TopologicalSorter(imports).static_order())  # raises with the circle
    assert order.index("robot_io.fri.robot") < order.index("robot_io.fri.settings")


@pytest.mark.parametrize("driver", ["robot_io.fri", "robot_io.netft"])
def test_commissioning_knows_no_driver(graph, driver):
    assert not graph.chain_exists("robot_io.commissioning", driver, as_packages=True)
    imported = graph.find_modules_directly_imported_by("service.rpc.handlers.commissioning")
    assert not [module for module in imported if module.startswith(driver)]
