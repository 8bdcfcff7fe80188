using FlowGuard.Flows.Devices;

namespace FlowGuard.Flows.Exports.Decoding;

/// <summary>
/// The exporters that have been heard, with what must survive a restart: templates, sampling rates and sessions.
/// </summary>
internal sealed class ExporterTable(ExportOptions options, ExportCounters counters, SessionTable sessions)
{
    private const uint Magic = 0x50544746; // "FGTP"
    private const int Version = 2;
    private readonly Dictionary<ExporterId, Exporter> _exporters = [];

    // The exporters that differ only in their port, under the id without one.
    private readonly Dictionary<ExporterId, List<Exporter>> _ports = [];

    /// <summary>What the exporters that are known now send.</summary>
    public IEnumerable<ExportProtocol> Protocols => _exporters.Keys.Select(id => id.Protocol).Distinct().Order();

    /// <summary>Finds or adds an exporter; null where there is no room for another.</summary>
    public Exporter? Find(ExporterId id, long now, bool restoring = false)
    {
        if (!_exporters.TryGetValue(id, out Exporter? exporter))
        {
            List<Exporter> others = _ports.GetValueOrDefault(id with { Port = 0 }) ?? [];

            // A device's only port may have changed while the service was down, and version 1 of the saved table has none.
            Exporter? moved = !restoring && others is [{ IsRestored: true } only] ? only : null;
            SamplingRates deviceRates = others.Count > 0 ? others[0].Sampling.OfDevice! : new(id.Address, [], counters);
            if (others.Count == ExportLimits.PortsPerExporter)
                Remove(others.MinBy(other => other.LastHeard)!);
            if (_exporters.Count == ExportLimits.Exporters)
            {
                counters.OverLimit++;
                return null;
            }

            _exporters.Add(id, exporter = new Exporter(id, options, counters, deviceRates));
            others.Add(exporter);
            _ports[id with { Port = 0 }] = others;
            if (moved is not null)
            {
                exporter.TakeOver(moved);
                Remove(moved);
            }

            counters.Exporters = _exporters.Count;
        }

        exporter.LastHeard = now;
        exporter.IsRestored = restoring;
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
                Remove(exporter);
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
            writer.Write(exporter.Id.Port);
            writer.Write((byte)exporter.Id.Protocol);
            writer.Write(exporter.Id.Domain);
            writer.Write(exporter.LastHeard);
            writer.Write(exporter.BootTime);
            exporter.Templates.Save(writer);
            exporter.Sampling.Save(writer);
        }

        sessions.Save(writer);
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
            int version = reader.ReadInt32();
            if (version is not (1 or Version))
                throw new InputException(
                    $"The saved export templates have version {version}, and this FlowGuard reads version {Version}.");
            for (int left = reader.ReadInt32(); left > 0; left--)
            {
                var address = new Address(reader.ReadUInt64(), reader.ReadUInt64());
                ushort port = version == 1 ? default : reader.ReadUInt16();
                var id = new ExporterId(address, port, (ExportProtocol)reader.ReadByte(), reader.ReadUInt32());
                Exporter exporter = Find(id, reader.ReadInt64(), restoring: true) ?? throw new InvalidDataException();
                exporter.BootTime = reader.ReadInt64();
                exporter.Templates.Load(reader, id.Protocol);
                exporter.Sampling.Load(reader);
            }

            if (version > 1)
                sessions.Load(reader);
        }
        catch (Exception fault) when (fault is EndOfStreamException or InvalidDataException or FormatException)
        {
            throw new InputException("The saved export templates are damaged.", fault);
        }
    }

    private void Remove(Exporter exporter)
    {
        exporter.Templates.DropHeld(before: long.MaxValue);
        counters.Templates -= exporter.Templates.Count;
        _exporters.Remove(exporter.Id);
        List<Exporter> others = _ports[exporter.Id with { Port = 0 }];
        others.Remove(exporter);
        if (others.Count == 0)
            _ports.Remove(exporter.Id with { Port = 0 });
    }
}
