import numpy as np
import pandas as pd

from glycast.files import write_csv, write_rows


def test_rows_are_written_as_pandas_writes_them_and_a_formula_stays_text(tmp_path):
    rows = [
        {"fit": "=1+1", "loss": np.float64(0.1) + 0.2, "step": 1, "simulated": True},
        {"fit": 'a,"b"', "loss": np.nan, "step": np.int64(2), "simulated": True, "new": "x"},
    ]
    write_rows(tmp_path / "rows.csv", rows)
    write_csv(tmp_path / "table.csv", pd.DataFrame(rows))
    assert (text := (tmp_path / "rows.csv").read_text()) == (tmp_path / "table.csv").read_text()
    assert "\n'=1+1,0.30000000000000004,1,True,\n" in text
