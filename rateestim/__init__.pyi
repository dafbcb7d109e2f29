from .series.examples import load_treasury_bills as load_treasury_bills
from .series.reading import read_rates as read_rates

__version__: str
