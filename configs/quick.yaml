# A good instrument in about 15 minutes on two cores. These are the defaults in smf/settings.py.
