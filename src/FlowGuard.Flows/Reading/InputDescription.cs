using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Reading;

/// <summary>What the inputs were taken for, and the choices made in reading them.</summary>
internal sealed class InputDescription
{
    /// <summary>In the order in which they were met. There are only as many as FlowGuard knows.</summary>
    public List<InputFormat> Formats { get; } = [];

    public List<string> Notes { get; } = [];

    /// <summary>The records of logs that are no flows and no fault, such as alerts and the lines of other programs.</summary>
    public long OtherRecords { get; set; }

    public InputFormat AddFormat(string name, string syntax)
    {
        if (Formats.Find(format => format.Name == name && format.Syntax == syntax) is not { } known)
            Formats.Add(known = new InputFormat(name, syntax));
        return known;
    }

    /// <summary>Notes the column that gave a field, unless another did before.</summary>
    public void AddColumn(string format, string syntax, string field, string column) =>
        AddFormat(format, syntax).Columns.TryAdd(field, Names.Printable(column));

    /// <summary>Returns whether a note is new.</summary>
    public bool AddNote(string note)
    {
        bool isNew = !Notes.Contains(note);
        if (isNew)
            Notes.Add(note);
        return isNew;
    }
}

/// <summary>One tool's records in one syntax, with the column that gave each of FlowGuard's fields.</summary>
internal sealed record InputFormat(string Name, string Syntax)
{
    public OrderedDictionary<string, string> Columns { get; } = [];
}
