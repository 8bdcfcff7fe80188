using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs;

internal readonly record struct TableColumn(int Cell, ColumnRole Role);

/// <summary>A column in which any value is its field's: no other column gives that, and zeros are values.</summary>
internal readonly record struct SoleColumn(int Cell, Field Field, Unit Unit, int Rank);
