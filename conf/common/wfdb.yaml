# @package data
databases: []  # mitbih, svdb: found under $ECGNET_DATA or downloaded; none takes the records in data.root
annotator: atr  # the extension of the annotation files
records: null  # all that RECORDS lists, or else all below data.root
leave_out: []
test_records: null  # these are the test split, in place of a fold of the patients
patients: {}  # such as {a1: anna, a2: anna}; otherwise each record is a patient
patient_pattern: null  # or a regular expression that finds the patient in a record's name
split: patient  # within_patient, all_test
