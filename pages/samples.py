"""Are the samples what the sheet says, and does anything besides the design drive them?"""

from grip_core.ui.data_page.choices import current_samples
from grip_core.ui.frame.shell import show_loaded_data, showing_errors, start_page
from grip_core.ui.samples_page.attention import check_of, show_concerns
from grip_core.ui.samples_page.pictures import show_pictures

heading = start_page("Samples", uses_data=False)

with showing_errors():
    data = current_samples()
    show_loaded_data(heading, data)
    check = check_of(data)
    show_concerns(data, check)
    show_pictures(check)
