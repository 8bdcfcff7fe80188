namespace FlowGuard.Flows.Exports;

/// <summary>The exporters that have been heard, with what must survive a restart: their templates and sampling rates.</summary>
internal sealed class ExporterTable(ExportOptions options, ExportCounters counters)
{
    private const uint Magic = 0x50544746; // "FGTP"
    private const int Version = 1;
    private readonly Dictionary<ExporterId, Exporter> _exporters = [];

    /// <summary>Finds or adds an exporter; null where there is no room for another.</summary>
    public Exporter? Find(ExporterId id, long now)
    {
        if (!_exporters.TryGetValue(id, out Exporter? exporter))
        {
            if (_exporters.Count == ExportLimits.Exporters)
            {
                counters.OverLimit++;
                return null;
            }

            _exporters.Add(id, exporter = new Exporter(id, options, counters));
            counters.Exporters = _exporters.Count;
        }

        exporter.LastHeard = now;
        return exporter;
    }

    /// <summary>Gives up the data that has waited too long and, once half of the room is taken, the silent exporters.</summary>
    public void Expire(long now)
    {
        bool crowded = counters.Exporters > ExportLimits.Exporters / 2 || counters.Templates > ExportLimits.Templates / 2;
        foreach (Exporter exporter in _exporters.Values)
        {
            exporter.Templates.DropHeld(before: now - ExportLimits.HoldTime);
            if (crowded && now - exporter.LastHeard > ExportLimits.Silence)
            {
                counters.Templates -= exporter.Templates.Count;
                _exporters.Remove(exporter.Id);
            }
        }

        counters.Exporters = _exporters.Count;
    }

    /// <summary>Gives up all data that still waits for its template.</summary>
    public void DropHeld()
    {
        foreach (Exporter exporter in _exporters.Values)
            exporter.Templates.DropHeld(before: long.MaxValue);
    }

    public byte[] Save()
    {
        using var bytes = new MemoryStream();
        using var writer = new BinaryWriter(bytes);
        writer.Write(Magic);
        writer.Write(Version);
        writer.Write(_exporters.Count);
        foreach (Exporter exporter in _exporters.Values)
        {
            writer.Write(exporter.Id.Address.High);
            writer.Write(exporter.Id.Address.Low);
            writer.Write((byte)exporter.Id.Protocol);
            writer.Write(exporter.Id.Domain);
            writer.Write(exporter.LastHeard);
            writer.Write(exporter.BootTime);
            exporter.Templates.Save(writer);
            exporter.Sampling.Save(writer);
        }

        return bytes.ToArray();
    }

    /// <exception cref="InputException">The bytes are damaged, or from a newer version.</exception>
    public void Load(byte[] saved)
    {
        using var reader = new BinaryReader(new MemoryStream(saved));
        try
        {
            if (reader.ReadUInt32() != Magic)
                throw new InvalidDataException();
            if (reader.ReadInt32() is not Version and var version)
                throw new InputException(
                    $"The saved export templates have version {version}, and this FlowGuard reads version {Version}.");
            for (int left = reader.ReadInt32(); left > 0; left--)
            {
                var address = new Address(reader.ReadUInt64(), reader.ReadUInt64());
                var id = new ExporterId(address, (ExportProtocol)reader.ReadByte(), reader.ReadUInt32());
                Exporter exporter = Find(id, reader.ReadInt64()) ?? throw new InvalidDataException();
                exporter.BootTime = reader.ReadInt64();
                exporter.Templates.Load(reader, id.Protocol);
                exporter.Sampling.Load(reader);
            }
        }
        catch (Exception fault) when (fault is EndOfStreamException or InvalidDataException)
        {
            throw new InputException("The saved export templates are damaged.", fault);
        }
    }
}
