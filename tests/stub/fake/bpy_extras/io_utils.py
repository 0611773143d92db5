from bpy import props


class ImportHelper:
    filepath: props.StringProperty(name="File Path", description="The file")


class ExportHelper(ImportHelper):
    pass


def poll_file_object_drop(context):
    return True
