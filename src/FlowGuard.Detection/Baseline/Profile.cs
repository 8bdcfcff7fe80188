using FlowGuard.Detection.Collections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Baseline;

/// <summary>
/// What has been learned of one behaviour: the peaks of its episodes. Times are in minutes of observed traffic, not dates,
/// since a model may be put to use on traffic of any time.
/// </summary>
internal sealed class Profile : IKeyed, IArchived
{
    /// <summary>A peak of one episode may be an attack, and counts for at most this many times what else is known.</summary>
    public const float TrustInOneEpisode = 3;

    // What alerts with the same peer on a third day at about the same hour is a scheduled job, and at any hour on a fifth day
    // somebody's work.
    private const int DaysToHabit = 3, DaysToWork = 5;
    private const int MinutesInDay = 24 * 60, HabitJitter = 120, LongestHabitGap = 8 * MinutesInDay;

    // A conversation whose score is one less counts for a twentieth of a precedent.
    private const float PrecedentTail = 9;

    // A peak this much above the one that waits is a further rise.
    private const float Rise = 1.25f;

    // After a month without its like, a peak is no longer quoted as usual.
    private const int UsualMinutes = 30 * MinutesInDay;

    private Behaviour _behaviour;
    private float _top, _second, _waiting, _most, _alerted;
    private double _others;
    private int _topTime, _waitingSince, _mostTime, _alertDays, _scheduledDays, _withheldUntil = -1;
    private long _alertMinute;
    private ulong _alertPeer;

    public Profile()
    {
    }

    public Profile(Behaviour behaviour) => (_behaviour, Key) = (behaviour, behaviour.Key);

    public ulong Key { get; private set; }

    public Behaviour Behaviour => _behaviour;

    /// <summary>The peak of the largest episode, faded.</summary>
    public float Top => _top;

    /// <summary>The peak of the second largest, which is what the host is known to do more than once.</summary>
    public float Second => _second;

    /// <summary>A new peak that waits to be learned. Only other hosts are judged by it.</summary>
    public float Unsettled => _waiting;

    /// <summary>The largest learned amount, as it was observed.</summary>
    public float Most => _most;

    public bool HasAlerted => _alerted > 0;

    public bool IsWithheld(int now) => now <= _withheldUntil;

    /// <summary>How many of the host's episodes are expected to reach an amount, by a Pareto tail through their peaks.</summary>
    public double Episodes(float amount, float prior)
    {
        float tail = _behaviour.Measure.Prior.Tail;
        float trusted = Math.Min(_top, TrustInOneEpisode * Math.Max(_second, prior));
        return Pareto.Power(trusted / amount, tail) + Pareto.Power(_second / amount, tail)
            + (_others / Pareto.Power(amount, tail));
    }

    /// <summary>How many of the host's two highest conversations came near a score. One far below it says nothing.</summary>
    public double Precedents(float amount) => Pareto.Power(Math.Min(1, _top / amount), PrecedentTail)
        + Pareto.Power(Math.Min(2, _second / amount), PrecedentTail);

    /// <summary>Takes a peak as normal at once.</summary>
    /// <param name="peak">The amount.</param>
    /// <param name="now">The time.</param>
    /// <param name="episode">How long after a peak an amount is another episode.</param>
    public void Learn(float peak, int now, int episode)
    {
        bool sameEpisode = _top > 0 && now - _topTime < episode;
        if (!sameEpisode)
        {
            float lesser = Math.Min(peak, _top);
            _others += episode == 0 ? Pareto.Power(Math.Min(lesser, _second), _behaviour.Measure.Prior.Tail) : 0;
            _second = Math.Max(_second, lesser);
        }

        if (peak > (sameEpisode ? 2 * _top : _top))
            _topTime = now;
        _top = Math.Max(_top, peak);
        if (peak >= _most || now - _mostTime > UsualMinutes)
            (_most, _mostTime) = (Math.Max(peak, MathF.Floor(_top)), now);
    }

    /// <summary>Lets a new peak wait. Each further rise starts the wait anew, so that learning does not chase it.</summary>
    public void Defer(float peak, int now)
    {
        if (peak > Rise * _waiting)
            _waitingSince = now;
        _waiting = Math.Max(_waiting, peak);
    }

    /// <summary>Learns the waiting peak once it has waited long enough, and lets the old ones fade.</summary>
    public void Settle(int now, int wait, float fading)
    {
        (_top, _second, _alerted) = (_top * fading, _second * fading, _alerted * fading);
        _others *= Pareto.Power(fading, _behaviour.Measure.Prior.Tail);
        if (_waiting == 0 || now - _waitingSince < wait)
            return;
        Learn(_waiting, now, episode: 1);
        _waiting = 0;
    }

    /// <summary>Takes a peak as something that the host does regularly.</summary>
    public void Accept(float peak, int now)
    {
        Learn(peak, now, episode: 1);
        (_second, _alerted, _withheldUntil) = (Math.Max(_second, peak), 0, -1);
        _alertDays = _scheduledDays = 0;
    }

    /// <summary>The behaviour is part of an incident, so nothing is learned of it for a while.</summary>
    public void Withhold(int until) => (_withheldUntil, _waiting) = (Math.Max(_withheldUntil, until), 0);

    /// <summary>It has been an attack since a time, so its peaks from then on are neither learned nor a habit.</summary>
    public void ForgetSince(int time)
    {
        _waiting = _alerted = 0;
        _alertDays = _scheduledDays = 0;
        if (_topTime < time)
            return;

        // The lesser peaks may be the attack's too, so the host is judged by its like until it has others.
        _others = _most = _top = _second = 0;
        _topTime = 0;
    }

    /// <summary>On how many days it alerted shortly before an episode, and whether with the same peer.</summary>
    public (int Days, bool IsSamePeer) AlertsBefore(long onset, ulong peer) =>
        ((onset / EventTime.Minute) - _alertMinute is >= MinutesInDay / 2 and <= LongestHabitGap ? _alertDays : 0,
            peer == _alertPeer);

    /// <summary>Notes an episode that alerted. Where it may be a job, it is accepted once it has come day after day.</summary>
    /// <returns>Whether it was accepted.</returns>
    public bool NoteAlert(float peak, long onset, ulong peer, bool mayBeJob, int now)
    {
        long minute = onset / EventTime.Minute, gap = minute - _alertMinute;
        if (_alertDays > 0 && gap is >= 0 and < MinutesInDay / 2)
            return false;
        bool isAgain = gap is > 0 and <= LongestHabitGap && peer == _alertPeer;
        _alertPeer = peer;
        bool isOnSchedule = isAgain && (gap + HabitJitter) % MinutesInDay <= 2 * HabitJitter;
        (_alertDays, _scheduledDays, _alertMinute) =
            (isAgain ? _alertDays + 1 : 1, isOnSchedule ? _scheduledDays + 1 : 1, minute);
        bool isHabit = mayBeJob && (_scheduledDays >= DaysToHabit || _alertDays >= DaysToWork);
        if (isHabit)
            Accept(Math.Min(Math.Max(peak, _alerted), TrustInOneEpisode * Math.Min(peak, _alerted)), now);
        else
            _alerted = isAgain ? Math.Max(_alerted, peak) : peak;
        return isHabit;
    }

    /// <summary>Notes an episode that alerted, and that no repetition by this host makes normal.</summary>
    public void NoteAlert(float peak) => _alerted = Math.Max(_alerted, peak);

    public bool HasAlertedWithinADay(int now) => HasAlerted && now - _withheldUntil < MinutesInDay;

    /// <summary>Learns the peak that alerted.</summary>
    public void LearnAlerted(int now)
    {
        Learn(_alerted, now, episode: 1);
        _alerted = 0;
    }

    /// <summary>The largest amount that is remembered in any way.</summary>
    public float Size() => Math.Max(Math.Max(_top, _alerted), Unsettled);

    public void Transfer(Archive archive)
    {
        _behaviour = _behaviour.Pass(archive);
        Key = _behaviour.Key;
        archive.Value(ref _top);
        archive.Value(ref _second);
        archive.Value(ref _others);
        archive.Value(ref _topTime);
        archive.Value(ref _waiting);
        archive.Value(ref _waitingSince);
        archive.Value(ref _most);
        archive.Value(ref _mostTime);
        archive.Value(ref _alerted);
        archive.Value(ref _alertDays);
        archive.Value(ref _scheduledDays);
        archive.Value(ref _alertMinute);
        archive.Value(ref _withheldUntil);
        if (archive.Version >= 4)
            archive.Value(ref _alertPeer);
    }

    public static Profile LoadFormat1(Archive archive)
    {
        var profile = new Profile(default(Behaviour).Pass(archive));
        profile._most = profile._top = archive.Pass(0f);
        archive.Value(ref profile._second);
        archive.Value(ref profile._alerted);
        archive.Pass(0f);
        profile._mostTime = profile._topTime = archive.Pass7Bit(0);
        archive.Pass7Bit(0);
        archive.Pass7Bit(0);
        return profile;
    }
}
