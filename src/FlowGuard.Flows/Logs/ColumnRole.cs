using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs;

/// <summary>What one name means.</summary>
/// <param name="Field">The field that it gives.</param>
/// <param name="Unit">The unit of its numbers.</param>
/// <param name="Rank">Of two names for one field, the lower rank wins.</param>
/// <param name="Zero">What zeros stand for.</param>
/// <param name="Format">The place in <see cref="LogFormats.All"/> of the format that it identifies, or of the last.</param>
internal sealed record ColumnRole(Field Field, Unit Unit, int Rank, ZeroMeans Zero, int Format);
