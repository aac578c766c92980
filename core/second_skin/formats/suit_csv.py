from second_skin.sensors.optical.files import read_suit as read_suit
