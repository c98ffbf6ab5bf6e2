import asyncio

import pytest

from supervisor.daemon.reloading import PlantFile
from supervisor.model.errors import InputError
from tests.daemon.plants import two_machines, written
from tests.daemons import DEADLINE_S

GOOD = {
    "orders_file": "product,quantity\npane,2\n",
    "maintenance_file": "machine,start,end\ncut,1,2\n",
}


@pytest.mark.parametrize("key", GOOD)
@pytest.mark.parametrize("refused", [None, "half a head"], ids=["missing", "bad"])
async def test_a_newly_named_file_that_was_refused_is_read_once_it_is_mended(tmp_path, key, refused):
    plant_file = PlantFile(written(tmp_path, two_machines(quantity=0)), simulated=True)
    plant_file.load()
    named = tmp_path / "new.csv"
    if refused:
        named.write_text(refused)
    written(tmp_path, two_machines(quantity=0, more=f'{key} = "new.csv"'))
    with pytest.raises(InputError, match=r"new\.csv"):
        plant_file.load()

    named.write_text(GOOD[key])
    await asyncio.wait_for(plant_file.changed(), DEADLINE_S)
    plant = plant_file.load()
    assert len(plant.orders if key == "orders_file" else plant.maintenance) == 1
