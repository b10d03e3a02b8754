// What a link costs by its length, from ns-3's own models. The oracle routes by it.
#pragma once

#include <ns3/table-based-error-rate-model.h>
#include <ns3/wifi-phy.h>
#include <ns3/wifi-utils.h>

#include <algorithm>
#include <list>
#include <vector>

#include "setup.h"
#include "terrain.h"

namespace castor {

class AirtimeModel {
  public:
    AirtimeModel(const Setup& setup, const ns3::Ptr<ns3::WifiPhy>& phy) : setup_(setup), phy_(phy) {
        if (setup.rate > 0) {
            modes_.emplace_back(ModeName(setup.rate));
        } else {
            modes_ = phy->GetModeList();
            modes_.splice(modes_.end(), phy->GetMcsList());
        }
        // The same fades at every length, so that a longer link never seems better.
        const auto plane = ns3::CreateObject<Plane>(setup);
        const int count = setup.fading > 0 ? 256 : 1;
        for (int i = 0; i < count; i++) {
            edge_dbm_.push_back(plane->CalcRxPower(kTransmitDbm, PlaceAt(0, 0), PlaceAt(setup.range, 0)));
        }
    }

    // Expected returns the mean time to get a full frame across, retries included, at the best rate.
    [[nodiscard]] ns3::Time Expected(double metres) const {
        const double gain_db = 10 * setup_.exponent * std::log10(setup_.range / metres);
        double least = 1;  // second
        for (const auto& mode : modes_) {
            const auto vector = VectorOf(mode);
            const double success = Chance(vector, kFrameBytes, gain_db) * Chance(vector, kAckBytes, gain_db);
            least = std::min(least, Attempts(vector, success));
        }
        return ns3::Seconds(least);
    }

  private:
    static constexpr uint32_t kFrameBytes = 1400;
    static constexpr uint32_t kAckBytes = 14;

    [[nodiscard]] ns3::WifiTxVector VectorOf(const ns3::WifiMode& mode) const {
        ns3::WifiTxVector vector;
        vector.SetMode(mode);
        vector.SetPreambleType(ns3::GetPreambleForTransmission(mode.GetModulationClass(), false));
        vector.SetChannelWidth(ns3::GetChannelWidthForTransmission(mode, phy_->GetChannelWidth()));
        return vector;
    }

    // Attempts returns the seconds spent for each frame that gets across. Each failure doubles the backoff.
    [[nodiscard]] double Attempts(const ns3::WifiTxVector& vector, double success) const {
        const auto exchange = ns3::WifiPhy::CalculateTxDuration(kFrameBytes, vector, ns3::WIFI_PHY_BAND_2_4GHZ) +
                              ns3::WifiPhy::CalculateTxDuration(kAckBytes, vector, ns3::WIFI_PHY_BAND_2_4GHZ) +
                              phy_->GetSifs() * 2 + phy_->GetSlot() * 2;
        double seconds = 0;
        double unsent = 1;
        double window = setup_.standard == 'b' ? 32 : 16;
        for (uint32_t attempt = 0; attempt < setup_.attempts; attempt++) {
            seconds += unsent * (exchange.GetSeconds() + phy_->GetSlot().GetSeconds() * window / 2);
            unsent *= 1 - success;
            window = std::min(2 * window, 1024.);
        }
        return seconds / (1 - unsent);
    }

    [[nodiscard]] double Chance(const ns3::WifiTxVector& vector, uint64_t bytes, double gain_db) const {
        double sum = 0;
        for (const double edge : edge_dbm_) {
            if (const double dbm = edge + gain_db; dbm >= EdgeDbm(setup_)) {
                sum +=
                    errors_->GetChunkSuccessRate(vector.GetMode(), vector, ns3::DbToRatio(dbm - kNoiseDbm), 8 * bytes);
            }
        }
        return sum / static_cast<double>(edge_dbm_.size());
    }

    const Setup& setup_;
    ns3::Ptr<ns3::WifiPhy> phy_;
    ns3::Ptr<ns3::ErrorRateModel> errors_ = ns3::CreateObject<ns3::TableBasedErrorRateModel>();
    std::list<ns3::WifiMode> modes_;
    std::vector<double> edge_dbm_;
};

}  // namespace castor
