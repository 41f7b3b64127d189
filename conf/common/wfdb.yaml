# @package data
# The settings that choose the records and patients of a WFDB folder.
databases: []  # any of mitbih and svdb, found under $ECGNET_DATA or downloaded; an empty list takes the records in data.root
annotator: atr  # the extension of the annotation files
records: null  # the records to use; null is all that the file RECORDS lists, or else all below data.root
leave_out: []  # records not to use
test_records: null  # the records of the test split, in place of a fold of the patients
patients: {}  # each record's patient, such as {a1: p1, a2: p1}; otherwise each record is a patient
patient_pattern: null  # a regular expression that finds the patient in a record's name, such as '^(p[0-9]+)_'
split: patient  # patient; within_patient, which tests on the training patients; or all_test
