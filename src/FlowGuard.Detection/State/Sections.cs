namespace FlowGuard.Detection.State;

/// <summary>
/// The named parts of a saved engine, each with its own version. A part that a file lacks starts afresh, so a new part needs
/// no migration.
/// </summary>
internal sealed class Sections
{
    private readonly Dictionary<string, (int Version, byte[] Content)> _sections = [];

    public static void Write(BinaryWriter writer, string name, int version, Action<BinaryWriter> save)
    {
        writer.Write(name);
        writer.Write(version);
        long lengthAt = writer.BaseStream.Position;
        writer.Write(0);
        save(writer);
        long end = writer.BaseStream.Position;
        writer.BaseStream.Position = lengthAt;
        writer.Write((int)(end - lengthAt - sizeof(int)));
        writer.BaseStream.Position = end;
    }

    public static void Write(BinaryWriter writer, Section section) =>
        Write(writer, section.Name, section.Version, to => section.Transfer(new Archive(to) { Version = section.Version }));

    /// <summary>Reads sections up to the end of the content.</summary>
    public static Sections Read(BinaryReader reader)
    {
        var sections = new Sections();
        while (reader.BaseStream.Position < reader.BaseStream.Length)
        {
            (string name, int version, int length) = (reader.ReadString(), reader.ReadInt32(), reader.ReadInt32());
            if (length < 0 || length > reader.BaseStream.Length - reader.BaseStream.Position)
                throw new InvalidDataException($"The {name} section is cut short.");
            sections._sections[name] = (version, reader.ReadBytes(length));
        }

        return sections;
    }

    /// <summary>Loads a section, and returns whether the file has it.</summary>
    public bool Load(string name, Action<StateReader> load)
    {
        if (!_sections.Remove(name, out (int Version, byte[] Content) section))
            return false;
        load(new StateReader(new MemoryStream(section.Content), section.Version));
        return true;
    }

    /// <inheritdoc cref="Load(string, Action{StateReader})"/>
    public bool Load(Section section) =>
        Load(section.Name, from => section.Transfer(new Archive(from) { Version = from.Version }));
}

/// <summary>One of the <see cref="Sections"/>: its name, the version that is saved, and its content.</summary>
internal readonly record struct Section(string Name, int Version, Action<Archive> Transfer);
