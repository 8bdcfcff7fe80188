using System.Numerics;
using System.Runtime.CompilerServices;
using FlowGuard.Flows.Logs.Formats;
using FlowGuard.Flows.Reading;

namespace FlowGuard.Flows.Logs.Parsing;

/// <summary>Notes, for each format, the first column that gave each field.</summary>
internal sealed class ColumnUse
{
    // The fields that only tell a format or a kind of record, or that were copied to another, are not shown.
    private static readonly ulong Shown = Enum.GetValues<Field>()
        .Where(field => field is > Field.Mark and < Field.Message
            and not (Field.Flags or Field.DeltaBytes or Field.BytesSoFar or Field.NatSource))
        .Aggregate(0UL, (bits, field) => bits | (1UL << (int)field));

    private readonly ulong[] _seen = new ulong[LogFormats.All.Length];
    private readonly List<(LogFormat Format, string Syntax, Field Field, int Rank)> _new = [];

    /// <summary>What the generic rules have left unread.</summary>
    public UnusedFields Unused { get; } = new();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Note(LogRecord record, BlockParser parser)
    {
        if ((record.Present & ~_seen[record.FormatIndex]) != 0)
            NoteNew(record, parser.Syntax);
    }

    /// <summary>Passes on what has been noted since the last call.</summary>
    public void Report(ColumnTable table, InputDescription description)
    {
        foreach ((LogFormat format, string syntax, Field field, int rank) in _new)
            description.AddColumn(format.Name, syntax, FieldReader.NameOf(field), table.SpellingOf(rank) ?? "(by its place)");
        _new.Clear();
    }

    private void NoteNew(LogRecord record, string syntax)
    {
        for (ulong fields = record.Present & ~_seen[record.FormatIndex] & Shown; fields != 0; fields &= fields - 1)
        {
            var field = (Field)BitOperations.TrailingZeroCount(fields);
            _new.Add((record.Format, syntax, field, record.RankOf(field)));
        }

        _seen[record.FormatIndex] |= record.Present;
    }
}
