namespace FlowGuard.Detection.State.Legacy;

/// <summary>Reads an engine of format 1, which has version 1 of each section, in a fixed order and without lengths.</summary>
internal static class Format1Sections
{
    /// <summary>Returns whether the file is a state, not a model.</summary>
    public static bool Load(BinaryReader reader, IEnumerable<Section> sections, IEnumerable<string> detectors)
    {
        var archive = new Archive(reader) { Version = 1 };
        Read("home", "learning", "pairing");
        foreach (string detector in detectors)
        {
            if (reader.ReadString() != detector)
                throw new InvalidDataException($"The {detector} detector's section is missing.");
            Read(detector);
        }

        if (!reader.ReadBoolean())
            return false;
        Read("clock", "open steps", "incidents");
        return true;

        void Read(params string[] names) =>
            Array.ForEach(names, name => sections.Single(section => section.Name == name).Transfer(archive));
    }
}
