using FlowGuard.Flows.Captures;

namespace FlowGuard.Flows.Exports.Templates;

/// <summary>One exporter's templates, and its data that waits for one.</summary>
internal sealed class TemplateStore(ExportCounters counters)
{
    private readonly SortedList<ushort, Template> _templates = [];
    private Queue<HeldSet> _held = [];

    public int Count => _templates.Count;

    public Template? Find(ushort id) => _templates.GetValueOrDefault(id);

    /// <summary>Reads a set of definitions, each of which replaces any with its id; false where one is damaged.</summary>
    public bool Define(ReadOnlySpan<byte> set, ExportProtocol protocol, bool isOptions)
    {
        while (set.Length >= 4 && set.U16(0) != 0)
        {
            int length = Template.Measure(set, protocol, isOptions, out int fields);
            if (length == 0)
                return false;

            // A definition without fields withdraws a template, which over UDP is to be ignored (RFC 7011, section 8.4).
            if (fields > 0 && !TryDefine(set[..length], fields, protocol, isOptions))
                return false;
            set = set[length..];
        }

        return true;
    }

    /// <summary>Keeps a set until its template comes. At the limit, this exporter's oldest sets make room.</summary>
    public void Hold(HeldSet set)
    {
        _held.Enqueue(set);
        counters.HeldBytes += set.Size;
        while (counters.HeldBytes > ExportLimits.HeldBytes)
            DropOldest();
    }

    public void DropHeld(long before)
    {
        while (_held.TryPeek(out HeldSet? oldest) && oldest.Arrival < before)
            DropOldest();
        _held.TrimExcess();
    }

    /// <summary>
    /// Removes the held sets whose templates are now known. Options come first, as they give the others' sampling rates.
    /// </summary>
    public IEnumerable<(HeldSet Set, Template Template)> TakeReadable()
    {
        ILookup<bool, HeldSet> byReadable = _held.ToLookup(set => _templates.ContainsKey(set.TemplateId));
        _held = new Queue<HeldSet>(byReadable[false]);
        counters.HeldBytes -= byReadable[true].Sum(set => set.Size);
        return byReadable[true].Select(set => (set, Template: _templates[set.TemplateId]))
            .OrderBy(pair => !pair.Template.IsOptions);
    }

    public void Save(BinaryWriter writer)
    {
        writer.Write(Count);
        foreach (Template template in _templates.Values)
        {
            writer.Write(template.IsOptions);
            writer.Write((ushort)template.Definition.Length);
            writer.Write(template.Definition);
        }
    }

    public void Load(BinaryReader reader, ExportProtocol protocol)
    {
        for (int left = reader.ReadInt32(); left > 0; left--)
        {
            bool isOptions = reader.ReadBoolean();
            if (!Define(reader.ReadBytes(reader.ReadUInt16()), protocol, isOptions))
                throw new InvalidDataException();
        }
    }

    private bool TryDefine(ReadOnlySpan<byte> definition, int fields, ExportProtocol protocol, bool isOptions)
    {
        ushort id = definition.U16(0);
        Template? known = Find(id);
        if (known?.IsOptions == isOptions && definition.SequenceEqual(known.Definition))
            return true;

        // Even where the new layout is refused, the old one no longer describes the data.
        if (_templates.Remove(id))
            counters.Templates--;
        if (fields > ExportLimits.FieldsPerTemplate || Count == ExportLimits.TemplatesPerExporter
            || counters.Templates == ExportLimits.Templates)
        {
            counters.OverLimit++;
            return true;
        }

        Template template = Template.Parse(definition, protocol, isOptions);
        if (id < Template.FirstId || template.ShortestRecord == 0)
            return false;
        _templates.Add(id, template);
        counters.Templates++;
        return true;
    }

    private void DropOldest()
    {
        counters.HeldBytes -= _held.Dequeue().Size;
        counters.SetsWithoutTemplate++;
    }
}
