using FlowGuard.Flows.Captures;
using FlowGuard.Flows.Exports.Templates;

namespace FlowGuard.Flows.Exports.Decoding;

/// <summary>Reads the sets of templates and of data that follow the header in both NetFlow v9 and IPFIX.</summary>
internal sealed class SetDecoder
{
    private const int SetHeader = 4;
    private readonly RecordValues _values = new();
    private readonly RecordInterpreter _interpreter;

    public SetDecoder(ExportedFlows flows, ExportCounters counters) =>
        _interpreter = new RecordInterpreter(_values, flows, counters);

    /// <summary>
    /// Reads a datagram's sets; false where some are damaged. The record count is null where a template is missing.
    /// </summary>
    public bool Decode(ReadOnlySpan<byte> sets, Exporter exporter, ExportClock clock, out int? records)
    {
        int templateSet = exporter.Id.Protocol == ExportProtocol.Ipfix ? 2 : 0, known = exporter.Templates.Count;
        bool sound = true;
        records = 0;
        for (; sets.Length >= SetHeader && sets.U16(2) >= SetHeader && sets.U16(2) <= sets.Length; sets = sets[sets.U16(2)..])
        {
            ushort id = sets.U16(0);
            ReadOnlySpan<byte> body = sets[SetHeader..sets.U16(2)];
            if (id == templateSet || id == templateSet + 1)
            {
                sound &= exporter.Templates.Define(body, exporter.Id.Protocol, isOptions: id != templateSet);
            }
            else if (exporter.Templates.Find(id) is { } template)
            {
                int? read = ReadData(body, template, exporter, clock);
                (sound, records) = (sound && read is not null, records + read);
            }
            else if (id >= Template.FirstId)
            {
                exporter.Templates.Hold(new HeldSet(id, body.ToArray(), clock, exporter.LastHeard));
                records = null;
            }
        }

        if (exporter.Templates.Count > known)
        {
            foreach ((HeldSet held, Template template) in exporter.Templates.TakeReadable())
                sound &= ReadData(held.Body, template, exporter, held.Clock) is not null;
        }

        return sound && !sets.ContainsAnyExcept((byte)0);
    }

    // The number of records; null where one overruns the set.
    private int? ReadData(ReadOnlySpan<byte> set, Template template, Exporter exporter, ExportClock clock)
    {
        int records = 0, paddingFrom = set.LastIndexOfAnyExcept((byte)0) + 1;
        for (int offset = 0; offset < paddingFrom && set.Length - offset >= template.ShortestRecord; records++)
        {
            offset = template.Read(set, offset, _values);
            if (offset < 0)
                return null;
            if (template.IsOptions)
                _interpreter.ReadOptions(exporter);
            else
                _interpreter.ReadFlow(set, exporter, clock);
        }

        return records;
    }
}
