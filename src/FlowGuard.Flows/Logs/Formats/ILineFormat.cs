using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>A format whose lines have their values in fixed places, and no header.</summary>
internal interface ILineFormat
{
    /// <summary>Finds a record of this format in a line, whatever stands before it.</summary>
    /// <param name="text">A text that ends with the line.</param>
    /// <param name="start">The offset of the line.</param>
    /// <param name="cells">Left with the record's cells.</param>
    /// <returns>The names of the cells, separated by spaces and with - for one that is not read; null for another line.</returns>
    string? Find(ReadOnlySpan<byte> text, int start, Cells cells);
}
